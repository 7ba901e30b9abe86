"""``bayesmd calibrate``"""

from typing import Annotated, Any

from typer import Option

import bayesmd
from bayesmd.cli.options import (
    MAGNITUDES,
    PLACES,
    REFERENCES,
    TABLE,
    Covariate,
    Model,
    Readings,
    Rule,
    Seed,
    output,
    sharing,
)
from bayesmd.cli.printing import deliver, wrote
from bayesmd.core.errors import log


@sharing(PLACES, MAGNITUDES, REFERENCES, TABLE)
def calibrate(
    readings: Readings,
    output: Annotated[str | None, output("The scale to write, such as scale.nc.")] = None,
    model: Model = "hierarchical",
    seed: Seed = 0,
    prior: Annotated[
        str | None,
        Option(
            help="Start from a published or earlier scale, if you have few events.", metavar="SCALE"
        ),
    ] = None,
    prior_check: Annotated[
        bool, Option("--prior-check", help="Do not fit. Only check that the priors suit the data.")
    ] = False,
    rule: Rule = None,
    covariate: Covariate = None,
    engine: Annotated[
        str | None, Option(help="The sampler: kernel (chosen by size), nuts, langevin or pymc.")
    ] = None,
    distance: Annotated[
        str | None, Option(help="For a regression: hypocentral, epicentral or none.")
    ] = None,
    station_correction: Annotated[
        str | None, Option(help="For a regression: reference, event-mean or none.")
    ] = None,
    **options: Any,
) -> None:
    """Fit your network's scale to events that have ML or Mw.

    Give the readings of all your events. The small events need no reference
    magnitude, and they make the scale better for small events.

    The models, for --model:
      hierarchical   The Bayesian scale. The default.
      network        The same, and it also uses which stations read an event.
      least-squares  The method of the published scales.
      orthogonal     Regression that allows errors in the durations too.

    Example:
      bayesmd calibrate readings.csv -o scale.nc
    """
    options |= {"prior": prior, "rule": rule, "seed": seed, "covariates": covariate or ()}
    if prior_check:
        deliver(bayesmd.prior_predictive(readings, model, **options), None)
        return
    options |= {"distance": distance, "station_correction": station_correction, "engine": engine}
    print(bayesmd.calibrate(readings, model, output=output, **options))
    wrote(output)
    if output is None:
        log.info("The scale was not saved; give -o scale.nc to keep it.")
