"""``bayesmd measure``"""

from typing import Annotated, Any

from typer import Option

import bayesmd
from bayesmd.cli.options import (
    MAGNITUDES,
    PLACES,
    TABLE,
    WORKERS,
    Append,
    TableOutput,
    Waveforms,
    sharing,
)
from bayesmd.cli.printing import deliver


def _reviewing(help: str, metavar: str) -> Any:
    return Option(help=help, metavar=metavar, rich_help_panel="Reviewing picks")


@sharing(PLACES, MAGNITUDES, TABLE, WORKERS)
def measure(
    waveforms: Waveforms,
    output: TableOutput = None,
    append: Append = False,
    rule: Annotated[
        str | None, Option(help="Where a coda ends: one of the rules above. By default auto.")
    ] = None,
    ratio: Annotated[
        float | None, Option(help="End the coda at this multiple of the noise.")
    ] = None,
    level_counts: Annotated[
        float | None, Option(help="End the coda at this amplitude, in counts.")
    ] = None,
    level_m_s: Annotated[
        float | None, Option(help="End the coda at this ground velocity, in m/s.")
    ] = None,
    band_hz: Annotated[
        tuple[float, float] | None,
        Option(help="The corners of the band-pass filter. By default 1 10.", metavar="LOW HIGH"),
    ] = None,
    tune: Annotated[
        bool, Option("--tune", help="Choose the band and the ratio from the records.")
    ] = False,
    scale: Annotated[
        str | None, Option(help="Use the rule of this scale, to measure new events for it.")
    ] = None,
    plots: Annotated[
        str | None, Option(help="A folder for one figure of each event's picks.", metavar="DIR")
    ] = None,
    review: Annotated[
        str | None, _reviewing("Write a page on which to check and correct picks.", "FILE.html")
    ] = None,
    edits: Annotated[
        list[str] | None, _reviewing("Apply the corrections saved from that page.", "FILE.csv")
    ] = None,
    review_mb: Annotated[float, _reviewing("The page's largest size.", "MB")] = 20.0,
    review_skip: Annotated[
        int, _reviewing("Leave out the N most doubtful events, to see the next.", "N")
    ] = 0,
    **options: Any,
) -> None:
    """Measure coda durations on seismograms.

    A rule says where a coda ends. Choose one with --rule:
      auto    At 3 times the noise; a weak coda ends lower. The default.
      snr     At 2 times the noise, or at --ratio times the noise.
      level   At a fixed amplitude: --level-counts or --level-m-s.
      lapse   As snr, but the duration starts at the origin time, not at P.
      anb1    At 1.1 times the noise, as at Anbar station in Iraq.
      imos    At 1.1 times the noise, in peak amplitude at 0.1-1 Hz (Iraq).
      zagros  At 1.05 times the noise, in mean amplitude (Iran).

    Example:
      bayesmd measure data --events ev.xml --stations st.xml -o readings.csv
    """
    given = dict(locals())
    deliver(bayesmd.measure(**given.pop("options"), **given), output)
