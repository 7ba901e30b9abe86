"""The one table of options: each public function's arguments, with their docs, defaults and flags.

The arguments in the docstrings and the flags of the commands come from `OPTIONS`. To add an option:

1. Add it to the function's entry in `OPTIONS`. If several functions share it, name it first.
2. Add the argument to the function, with its type. A default other than "not given" (None or
   False) is ``_DEFAULTS["name"]``.

``bayesmd --help`` imports this file, so it must import nothing heavy.
"""

from dataclasses import replace
from typing import Any

from bayesmd.core.defaults import (
    DEFAULT_B_VALUE,
    DEFAULT_LEVEL,
    DEFAULT_POPULATION,
    DEFAULT_PRESET,
    DEFAULT_SEED,
)
from bayesmd.tables.option import REQUIRED, Option, integer, number, switch

_READING_PANEL = "Reading the input"
_REVIEW_PANEL = "Reviewing picks"
_WORKERS_PANEL = "Large archives"


def _input(name: str, meaning: str, **more: Any) -> Option:
    """Return the main input of a function: one or several files."""
    return Option(name, name.upper(), meaning, REQUIRED, repeatable=True, positional=True, **more)


def _output(meaning: str, **more: Any) -> Option:
    return Option("output", "FILE", meaning, flags=("-o", "--output"), **more)


def _reading(name: str, metavar: str, meaning: str, **more: Any) -> Option:
    return Option(name, metavar, meaning, panel=_READING_PANEL, **more)


# How to read the input. The types in `tables/options.py` have the same three groups.

_AGENCY = _reading("agency", "CODE", "Take magnitudes only from this agency.")
_EVENTS = _reading(
    "events", "FILE", "A catalogue or a table of origins, with any picks.", repeatable=True
)
_STATIONS = _reading(
    "stations",
    "FILE",
    "StationXML, a station list, or a table of ``station``, ``latitude`` and ``longitude``.",
    repeatable=True,
    in_python="An ObsPy Inventory also works.",
)
_TABLE_OPTIONS = [
    _reading(
        "columns",
        "OURS=THEIRS",
        "Which heading in your table is one of our columns.",
        repeatable=True,
        flags=("--column",),
        in_python='For example, ``{"duration_s": "Coda"}``.',
        in_shell="For example, ``duration_s=Coda``.",
    ),
    _reading("date_order", "ORDER", "``dmy`` or ``mdy``, for dates such as 01/02/2024."),
    _reading("encoding", "NAME", "The encoding of text that is not Unicode, such as ``cp1256``."),
    _reading(
        "header",
        "A,B,...",
        "Column names with commas between them, for a table that has no header row.",
        repeatable=True,
    ),
]
_MAGNITUDE_OPTIONS = [
    _reading(
        "reference",
        "TYPE",
        "The type of the reference magnitude. By default ML, or Mw if there is no ML.",
    ),
    _AGENCY,
    *_TABLE_OPTIONS,
]
READ_OPTIONS = [
    _EVENTS.adding("It is for readings that have no origins."),
    _STATIONS.adding("It is for readings that have no distances."),
    _reading(
        "references",
        "FILE",
        "A table of ``event_id`` and ``reference_magnitude``, as `ml` and `mw` make. It replaces "
        "the reference magnitudes of the input.",
        repeatable=True,
    ),
    *_MAGNITUDE_OPTIONS,
    _reading(
        "duration_unit",
        "UNIT",
        "The unit of durations, if the input states none: ``s``, ``0.1s``, ``ms`` or ``min``.",
    ),
    _reading(
        "weights",
        "KIND",
        "``codes`` if 0 is the best weight, ``fractions`` if 1 is, or ``ignore`` to use every "
        "reading.",
    ),
]

# Options that several functions share.

_SEED = integer("seed", "The same seed and input give the same result.", DEFAULT_SEED)
_LEVEL = number("level", "P", "The probability that an interval contains the value.", DEFAULT_LEVEL)
_PRINTED = "By default it is printed."
_TABLE_OUTPUT = _output(
    "The table to write: ``.csv``, ``.tsv``, ``.xlsx`` or ``.nc``.", in_shell=_PRINTED
)
_APPEND = switch("append", "Keep the other events of `output`, and replace those with the same id.")
_STATION_OUTPUT = Option("station_output", "FILE", "Also write a table of each channel's values.")
_READINGS = _input(
    "readings",
    "Tables or bulletins, as `read` takes them. A table needs ``duration_s`` (seconds from P to "
    "the coda's end). It should also have ``event_id``, ``station`` and ``epicentral_km``.",
)
_CATALOGUES = _input(
    "catalogues",
    "Catalogues, bulletins or tables. A table has its magnitudes in columns such as ``md``, "
    "``ml`` and ``mw``.",
)
_SCALE = Option(
    "scale",
    "SCALE",
    "A scale's file (``.nc``, ``.toml``), the name of a published scale, SEISAN's "
    "``STATION0.HYP``, or a Hypoinverse command file.",
    REQUIRED,
    in_python="A `Scale` also works.",
)

# Calibrating.

_TRAINING_READINGS = _READINGS.adding("Some events need a ``reference_magnitude``.")
_BAYESIAN_MODEL = Option(
    "model",
    "MODEL",
    "The model: ``hierarchical``, ``network``, or your own preset file (``.toml``).",
    DEFAULT_PRESET,
)
_MODEL = _BAYESIAN_MODEL.adding("Or a regression: ``least-squares`` or ``orthogonal``.")
_PRIOR = Option(
    "prior", "SCALE", "A published or earlier scale to start from, for a network with few events."
)
_RULE = Option("rule", "RULE", "If the readings have several duration rules, the one to use.")
_COVARIATES = Option(
    "covariates",
    "COLUMN",
    "Your own columns to use as terms, such as ``analyst``. Write ``name:category`` for a column "
    "of numbers that are only labels.",
    default=(),
    repeatable=True,
    flags=("--covariate",),
)
_SAMPLE_SIZE = [
    integer("draws", "The draws of each chain. By default, as many as the checks need.", None),
    integer("chains", "The number of chains. By default 4, or 2 for a very large archive.", None),
]
_BAYESIAN_SETUP = [_TRAINING_READINGS, _BAYESIAN_MODEL, _PRIOR, _RULE, _COVARIATES]

# Converting.

_DEFAULT_SD = number(
    "default_sd", "SD", "The standard deviation of a magnitude that has no stated error.", 0.15
)
_TARGET_TYPE = Option(
    "to", "TYPE", "The magnitude type to convert to, such as ``Mw``, ``ML`` or ``Md``.", "Mw"
)

# Measuring on seismograms.

_RECORDS = [
    _input(
        "waveforms",
        "Files, folders, globs, an SDS archive or an FDSN address.",
        in_python="ObsPy Streams also work.",
    ),
    _EVENTS.adding("A table needs ``origin_time``. SAC headers can stand in for it."),
]
_STATIONS_WITH_RESPONSES = replace(_STATIONS, meaning="StationXML, with responses.")
_PLOTS = Option("plots", "DIR", "A folder for one figure of each event.")
_RESUMABLE_OUTPUT = _TABLE_OUTPUT.adding("With one, an interrupted run resumes where it stopped.")
_WORKERS = [
    integer(
        "workers",
        "How many processes to use. By default one for a small job, and all cores for a large one.",
        None,
        panel=_WORKERS_PANEL,
    ),
    Option(
        "scheduler",
        "ADDRESS",
        "The address of a Dask scheduler whose workers can read the same files.",
        panel=_WORKERS_PANEL,
    ),
]

OPTIONS: dict[str, list[Option]] = {
    "demo": [
        Option(
            "folder",
            "FOLDER",
            "The folder for the results. Files from an earlier demo are replaced.",
            "bayesmd-demo",
            positional=True,
        ),
        _SEED,
    ],
    "measure": [
        *_RECORDS,
        _STATIONS,
        _RESUMABLE_OUTPUT,
        _APPEND.adding(
            "Only events that are new or have changed are measured, by the table's own rule "
            "unless you give one. Reviewed picks stay."
        ),
        Option(
            "rule",
            "RULE",
            "Where a coda ends: ``auto`` (the default), ``snr``, ``level``, ``lapse``, ``anb1``, "
            '``imos`` or ``zagros``, with any settings, as in ``"snr window_s=4"``.',
        ),
        number("ratio", "FACTOR", "End the coda at this multiple of the noise.", None),
        number("level_counts", "COUNTS", "End the coda at this amplitude, in counts.", None),
        number("level_m_s", "M/S", "End the coda at this ground velocity, in m/s.", None),
        Option(
            "band_hz",
            "LOW HIGH",
            "The corners of the band-pass filter, in Hz. Most rules use 1 and 10.",
            kind=tuple[float, float],
        ),
        switch(
            "tune",
            "Choose the band and the ratio from a sample of the records, and write them into the "
            "rule. Magnitudes play no part. A band or ratio that you give is kept.",
        ),
        Option("scale", "SCALE", "A calibrated scale: measure as its readings were measured."),
        _PLOTS,
        Option(
            "review",
            "FILE.html",
            "A page to write, on which to check and correct the picks.",
            panel=_REVIEW_PANEL,
        ),
        Option(
            "edits",
            "FILE.csv",
            "Corrections to apply, as the review page saves them: a table with ``event_id``, "
            "``station``, and any of ``p_time``, ``duration_s``, ``censored`` and ``weight`` "
            "(0 rejects).",
            repeatable=True,
            panel=_REVIEW_PANEL,
        ),
        number(
            "review_mb",
            "MB",
            "The page's largest size in megabytes. It takes the most doubtful events first.",
            20.0,
            panel=_REVIEW_PANEL,
        ),
        integer(
            "review_skip",
            "Leave this many of the most doubtful events off the page, to get the next ones.",
            0,
            panel=_REVIEW_PANEL,
        ),
        *_WORKERS,
        *_MAGNITUDE_OPTIONS,
    ],
    "read": [
        _input(
            "sources",
            "Bulletins or tables: files, folders or globs. A table needs a duration in seconds "
            "(``duration_s``), and usually has ``event_id`` and ``station``.",
            in_python="DataFrames and ObsPy Catalogs also work.",
        ),
        _TABLE_OUTPUT,
        *READ_OPTIONS,
    ],
    "calibrate": [
        _TRAINING_READINGS,
        _output(
            "The scale to write, such as ``scale.nc``. A regression can also be written as "
            "``.toml``."
        ),
        _MODEL,
        _SEED,
        _PRIOR,
        _RULE,
        _COVARIATES,
        *_SAMPLE_SIZE,
        Option(
            "engine",
            "SAMPLER",
            "``kernel`` (the default) chooses between the exact sampler ``nuts`` and the fast one, "
            "``langevin``. ``pymc`` gives the same scale much more slowly.",
        ),
        Option(
            "distance", "KIND", "For a regression: ``hypocentral``, ``epicentral`` or ``none``."
        ),
        Option(
            "station_correction",
            "KIND",
            "For a regression: ``reference``, ``event-mean`` or ``none``.",
        ),
        *READ_OPTIONS,
    ],
    "prior_predictive": [*_BAYESIAN_SETUP, _SEED, *READ_OPTIONS],
    "pymc_model": [*_BAYESIAN_SETUP, *READ_OPTIONS],
    "from_posterior": [
        Option(
            "result",
            "",
            "What the sampler returned: an ArviZ InferenceData or an xarray DataTree.",
            REQUIRED,
        ),
        *_BAYESIAN_SETUP,
        _output("The ``.nc`` file to write."),
        *READ_OPTIONS,
    ],
    "load_scale": [_SCALE],
    "predict": [
        _READINGS.adding("It needs any column that the scale uses as a term."),
        _SCALE,
        _output(
            "A table, QuakeML (``.xml``) or Nordic (``.nordic``, ``.out``) file to write. A "
            "bulletin holds all that the inputs and `events` held, with the results added.",
            in_python="Or an ObsPy Catalog, whose events then get the results; it also serves as "
            "`events`.",
            in_shell="By default a table is printed.",
        ),
        _APPEND.adding("The same holds for `station_output`."),
        _LEVEL.adding("Here the value is the reference magnitude."),
        Option(
            "population",
            "KIND",
            "What is assumed of an event's magnitude before its durations are seen. "
            "``calibration``: it is like the calibration's events, which gives the smallest error "
            "for each event. ``flat``: every magnitude is equally likely. ``gutenberg-richter``: "
            "small events are more common, as `b_value` says.",
            DEFAULT_POPULATION,
        ),
        number("b_value", "B", "The b-value for ``gutenberg-richter``.", DEFAULT_B_VALUE),
        switch(
            "use_references",
            "Also give ``best_magnitude``, ``best_sd`` and ``best_source``, from an event's "
            "durations and its reference magnitude together; and ``reference_z``, which shows "
            "where the two disagree.",
        ),
        number(
            "above",
            "M",
            "Also give ``p_above``, the probability that an event is above this magnitude.",
            None,
        ),
        replace(_STATION_OUTPUT, in_python="See `Scale.station_magnitudes`."),
        Option(
            "draws_output",
            "FILE.nc",
            "Also write joint posterior draws of the magnitudes.",
            in_python="See `Scale.draws`.",
        ),
        _SEED.adding("Only `draws_output` uses random numbers."),
        switch("force", "Apply the scale even to durations that were measured by another rule."),
        *READ_OPTIONS,
    ],
    "export": [
        replace(_SCALE, positional=True),
        Option("to", "SYSTEM", "``seiscomp``, ``seisan`` or ``hypoinverse``.", REQUIRED),
        _output(
            "The configuration file to write. Hypoinverse's corrections go beside it, as ``.fmc``.",
            in_shell=_PRINTED,
        ),
        Option(
            "readings",
            "FILE",
            "Tables or bulletins of events like those that the formula will be used on. It is "
            "fitted to them, and they supply network and channel codes. By default a Bayesian "
            "scale is fitted to its calibration's events, and any other to a grid.",
            repeatable=True,
        ),
        Option("network", "CODE", "The network code of stations that have none."),
        Option(
            "channels",
            "EHZ,HHZ",
            "For Hypoinverse: the channel codes of stations that have none, with commas between "
            "them.",
        ),
        switch(
            "force", "Export even if the system cannot measure durations as the scale defines them."
        ),
        *READ_OPTIONS,
    ],
    "compare": [
        replace(_TRAINING_READINGS, default=None),
        Option(
            "scales",
            "SCALE",
            "Scales to test: their files, or the names of published ones.",
            repeatable=True,
            flags=("--scale",),
            in_python="A `Scale` also works.",
        ),
        _output(
            "Files to write: the report (``.html``), the scores (``.csv``), every table "
            "(``.json``), or the main figure (``.png``, ``.svg``, ``.pdf``).",
            repeatable=True,
        ),
        _MODEL,
        Option(
            "split",
            "KIND",
            "``folds``, or ``forward`` to predict the latest 30% of events from the earlier ones.",
            "folds",
        ),
        integer("folds", "Into how many groups the events are divided.", 5),
        _LEVEL,
        _SEED,
        _RULE,
        _COVARIATES,
        *_SAMPLE_SIZE,
        *READ_OPTIONS,
    ],
    "scales": [
        Option(
            "name", "SCALE", "A scale's name or file. Without it, all are listed.", positional=True
        )
    ],
    "simulate": [
        _TABLE_OUTPUT,
        integer(
            "n_events",
            "How many earthquakes occur. One that no station detects has no row.",
            200,
            flags=("--events",),
        ),
        integer("n_stations", "How many stations there are.", 10, flags=("--stations",)),
        number("min_magnitude", "M", "The smallest true magnitude.", 1.5),
        number("max_magnitude", "M", "The largest true magnitude.", 6.0),
        number("b_value", "B", "The b-value of the true magnitudes. With 0 they are uniform.", 1.0),
        number("intercept", "M", "The intercept of the true scale.", -0.9),
        number("slope", "M", "Its slope, in magnitude per log10 duration.", 2.0),
        number("distance_slope", "M/KM", "Its distance term, in magnitude per km.", 0.002),
        number(
            "station_spread",
            "SD",
            "The standard deviation (SD) of the stations' terms, in log10 duration.",
            0.08,
        ),
        number("pick_scatter", "SD", "The SD of one pick, in log10 duration.", 0.06),
        number(
            "event_scatter",
            "SD",
            "The SD, in magnitude, of the error that all codas of an event share.",
            0.15,
        ),
        number("reference_sd", "SD", "The SD of the error of a reference magnitude.", 0.1),
        number(
            "reference_share",
            "SHARE",
            "The share of events that have a reference magnitude, from 0 to 1.",
            1.0,
        ),
        Option(
            "reference_selection",
            "KIND",
            "Which events those are: ``random``, ``largest`` or ``longest``.",
            "random",
        ),
        number(
            "reference_edge_sd",
            "SD",
            "How soft the lower edge of those events is, in magnitude. 0 is sharp.",
            0.0,
        ),
        number(
            "reference_from",
            "SHARE",
            "No event before this share of the period has a reference; from 0 to 1.",
            0.0,
        ),
        number("reference_until", "SHARE", "No event after this share of the period has one.", 1.0),
        Option(
            "reference_region",
            "HALF",
            "The half that has references: ``west``, ``east``, ``north``, ``south`` or ``all``.",
            "all",
        ),
        number(
            "reference_within_km",
            "KM",
            "Only events whose mean epicentral distance is under this have one.",
            None,
        ),
        number("outlier_share", "SHARE", "The share of picks that are badly wrong.", 0.0),
        number("censor_at_s", "SECONDS", "The records end this many seconds after P.", None),
        number(
            "floor_s",
            "SECONDS",
            "No duration is shorter than S minus P plus this many seconds. 0 is no floor.",
            0.0,
        ),
        number(
            "ceiling_s",
            "SECONDS",
            "Longer durations are written as this value, and are not marked as censored.",
            None,
        ),
        number(
            "detection_slope",
            "M",
            "How much a station's detection threshold rises, in magnitude, for ten times the "
            "distance. With 0, every station reads every event.",
            0.0,
        ),
        number(
            "gain_change",
            "M",
            "A step in the first station's magnitudes, halfway through the period.",
            0.0,
        ),
        number(
            "drift",
            "M",
            "How much magnitude a given duration gains, from the first day to the last.",
            0.0,
        ),
        number(
            "region_contrast",
            "M",
            "The same, from the western edge of the network to the eastern edge.",
            0.0,
        ),
        number(
            "radius_km",
            "KM",
            "The radius of the disc in which the stations and the events lie.",
            100.0,
        ),
        number("years", "YEARS", "The length of the period, which starts in 2020.", 2.0),
        number(
            "station_life_years",
            "YEARS",
            "Stations open one after another, and each works for this long.",
            None,
        ),
        _SEED,
        integer(
            "network_seed",
            "The seed for the stations; by default `seed`. Keep it the same to get new events at "
            "the same stations.",
            None,
        ),
    ],
    "ml": [
        *_RECORDS,
        _STATIONS_WITH_RESPONSES,
        _RESUMABLE_OUTPUT,
        _STATION_OUTPUT.adding("It can serve as `station_terms`."),
        _PLOTS,
        Option("component", "KIND", "``horizontal`` or ``vertical``.", "horizontal"),
        Option(
            "curve",
            "FILE",
            "A table of ``hypocentral_km`` or ``epicentral_km``, and ``minus_log_a0`` for "
            "amplitudes in mm. By default, IASPEI's curve.",
        ),
        Option(
            "station_terms",
            "FILE",
            "A table of ``station`` and ``correction``, or the word ``fit`` to estimate them from "
            "these events.",
        ),
        *_WORKERS,
        *_TABLE_OPTIONS,
    ],
    "mw": [
        *_RECORDS,
        _STATIONS_WITH_RESPONSES,
        _RESUMABLE_OUTPUT,
        _STATION_OUTPUT,
        _PLOTS,
        Option(
            "component",
            "KIND",
            "``all`` joins each sensor's components, and corrects a vertical alone by a stated "
            "factor. ``vertical`` takes the vertical for the whole S wave, as the Syrian paper "
            "does, so Mw is too low. ``horizontal`` uses only the horizontals.",
            "all",
        ),
        number("density_kg_m3", "KG/M3", "The density at the source, in kg/m^3.", 2700.0),
        number("vs_km_s", "KM/S", "The S velocity at the source, in km/s.", 3.5),
        number("q0", "Q", "Q at 1 Hz. Along the path, ``Q = q0 f ** q_exponent``.", 200.0),
        number("q_exponent", "POWER", "The power of frequency by which Q grows.", 0.5),
        number("kappa_s", "SECONDS", "Kappa, the attenuation near the surface, in seconds.", 0.03),
        number("window_s", "SECONDS", "The length of the S window, in seconds.", 10.0),
        number(
            "log_q_sd",
            "SD",
            "The error of log10 Q. It widens the errors of the corner and the stress drop.",
            0.2,
        ),
        number(
            "kappa_sd_s",
            "SECONDS",
            "The error of kappa, in seconds. It widens the same errors.",
            0.02,
        ),
        *_WORKERS,
        *_TABLE_OPTIONS,
    ],
    "convert": [
        _CATALOGUES.adding("Several inputs are joined by ``event_id``."),
        _output("A table to write.", in_shell="With --fit, a ``.toml`` relation."),
        _TARGET_TYPE.adding("It also names the columns, as in ``mw`` and ``mw_sd``."),
        Option(
            "relations",
            "RELATION",
            "The names or the files of relations. By default, a relation is fitted from each other "
            "type, on the events that have both.",
            repeatable=True,
            flags=("--relation",),
            in_python="A result of `fit_relation` also works.",
        ),
        _DEFAULT_SD,
        _LEVEL,
        _SEED,
        _AGENCY,
        *_TABLE_OPTIONS,
    ],
    "fit_relation": [
        _CATALOGUES.adding("Several inputs are joined by ``event_id``."),
        Option("source", "TYPE", "The magnitude type to convert from, such as ``ML``.", REQUIRED),
        replace(_TARGET_TYPE, name="target"),
        _output("A ``.toml`` file to write, which `convert` can apply."),
        _DEFAULT_SD,
        _SEED,
        _AGENCY,
        *_TABLE_OPTIONS,
    ],
    "bvalue": [
        _CATALOGUES.adding("For annual rates it needs ``origin_time``, or give `years`."),
        _output("Files to write: numbers (``.csv``, ``.json``) or a figure.", repeatable=True),
        Option(
            "magnitude",
            "TYPE",
            "The magnitude type to use. By default ``best_magnitude``; else the M_D that `predict` "
            "added; else the commonest type, pooled with the others where events lack it.",
        ),
        number(
            "completeness",
            "M",
            "The magnitude Mc above which no event is missed. By default it is estimated.",
            None,
        ),
        number(
            "above",
            "M",
            "Magnitudes above which to give the count and the annual rate.",
            None,
            repeatable=True,
        ),
        number(
            "years",
            "YEARS",
            "The time that the catalogue covers. By default, from its first event to its last.",
            None,
        ),
        _LEVEL,
        _SEED,
        *_TABLE_OPTIONS,
    ],
}

# Flags that make a command do more than call the function of its name.
COMMAND_ONLY_OPTIONS: dict[str, list[Option]] = {
    "calibrate": [switch("prior_check", "Do not fit. Only check that the priors suit the data.")],
    "scales": [_output("A table of the list or the corrections, or a ``.toml`` copy to edit.")],
    "convert": [Option("fit", "TYPE", "Do not convert. Only fit the relation from this type.")],
}


def defaults_of(function_name: str) -> dict[str, Any]:
    """Return the default of each of a public function's arguments, by name."""
    return {option.name: option.default for option in OPTIONS[function_name]}
