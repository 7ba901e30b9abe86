"""``bayesmd predict``"""

from typing import Annotated, Any

from typer import Option

import bayesmd
from bayesmd.cli.options import (
    MAGNITUDES,
    PLACES,
    REFERENCES,
    TABLE,
    Append,
    Level,
    Readings,
    Seed,
    output,
    sharing,
)
from bayesmd.cli.printing import deliver


@sharing(PLACES, MAGNITUDES, REFERENCES, TABLE)
def predict(
    readings: Readings,
    scale: Annotated[
        str,
        Option(help="A scale's file or published name, STATION0.HYP, or Hypoinverse's commands."),
    ],
    output: Annotated[
        str | None, output("A table, QuakeML (.xml) or Nordic (.nordic). By default it is printed.")
    ] = None,
    append: Append = False,
    level: Level = 0.9,
    population: Annotated[
        str, Option(help="calibration, flat or gutenberg-richter: see above.")
    ] = "calibration",
    b_value: Annotated[float, Option(help="The b-value for --population gutenberg-richter.")] = 1.0,
    use_references: Annotated[
        bool,
        Option(
            "--use-references",
            help="Also give best_magnitude, from an event's durations and its reference together.",
        ),
    ] = False,
    above: Annotated[
        float | None,
        Option(help="Also give p_above, the probability of exceeding this magnitude.", metavar="M"),
    ] = None,
    station_output: Annotated[
        str | None, Option(help="Also write station magnitudes.", metavar="FILE")
    ] = None,
    draws_output: Annotated[
        str | None, Option(help="Also write joint posterior draws.", metavar="FILE.nc")
    ] = None,
    seed: Seed = 0,
    force: Annotated[
        bool, Option("--force", help="Apply the scale even to durations from another rule.")
    ] = False,
    **options: Any,
) -> None:
    """Give each event its M_D, with an interval.

    --population says what is assumed of an event before its durations are seen:
      calibration        It is like the events of the calibration. This gives
                         the smallest error for each event. The default.
      flat               Every magnitude is equally likely.
      gutenberg-richter  Small events are more common, as --b-value says.

    Example:
      bayesmd predict readings.csv --scale scale.nc -o catalogue.csv
    """
    catalogue = bayesmd.predict(
        readings,
        scale,
        level=level,
        population=population,
        b_value=b_value,
        use_references=use_references,
        above=above,
        force=force,
        seed=seed,
        output=output,
        append=append,
        station_output=station_output,
        draws_output=draws_output,
        **options,
    )
    deliver(catalogue, output)
