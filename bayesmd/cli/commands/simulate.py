"""``bayesmd simulate``"""

from typing import Any

import bayesmd
from bayesmd.cli.options import SEED_HELP, TableOutput, mirroring
from bayesmd.cli.printing import deliver

_HELP = {
    "n_events": "How many earthquakes occur.",
    "n_stations": "How many stations there are.",
    "min_magnitude": "The smallest true magnitude.",
    "max_magnitude": "The largest true magnitude.",
    "b_value": "The b-value of the true magnitudes. With 0 they are uniform.",
    "intercept": "The intercept of the true scale.",
    "slope": "Magnitude per log10 duration.",
    "distance_slope": "Magnitude per km.",
    "station_spread": "Standard deviation (SD) of the stations' terms, in log10 duration.",
    "pick_scatter": "SD of a pick, in log10 duration.",
    "event_scatter": "SD, in magnitude, of the error that all codas of an event share.",
    "reference_sd": "Error of the reference magnitudes.",
    "reference_share": "Share of events with a reference.",
    "reference_selection": "Which events those are: random, largest or longest.",
    "reference_edge_sd": "How soft the edge of those is, in magnitude; 0 is sharp.",
    "reference_from": "No references before this share of the period, from 0 to 1.",
    "reference_until": "No references after this share of the period.",
    "reference_region": "References only in this half: west, east, north, south; or all.",
    "reference_within_km": "References only for events within this mean distance.",
    "floor_s": "No duration is shorter than S minus P plus this.",
    "ceiling_s": "Longer durations are written as this value, with no mark.",
    "years": "The length of the period.",
    "station_life_years": "Stations open in turn, and each works for this long.",
    "outlier_share": "Share of picks that are badly wrong.",
    "censor_at_s": "Records end this long after P.",
    "detection_slope": "Rise of the detection threshold per tenfold distance.",
    "gain_change": "A step in one station's magnitudes.",
    "drift": "How much magnitude a given coda gains from the first day to the last.",
    "region_contrast": "The same, from the western edge to the eastern.",
    "radius_km": "The radius of the network.",
    "network_seed": "Keep this the same to get new events at the same stations.",
    "seed": SEED_HELP,
}


@mirroring(bayesmd.simulate, _HELP, n_events="--events", n_stations="--stations")
def simulate(output: TableOutput = None, **settings: Any) -> None:
    """Make synthetic readings, whose true magnitudes are known.

    Example:
      bayesmd simulate --events 500 --reference-share 0.3 -o synthetic.csv
    """
    deliver(bayesmd.simulate(output=output, **settings), output)
