"""How many weak events get a duration, and how often noise does.

The noise is Nepal's, at invented events that keep clear of the catalogue. Small aftershocks that
are in no catalogue come about once a minute there, so the channels that hold only noise are also
counted apart: those whose RMS in 10 s blocks stays under 1.5 times the window's median.
"""

import numpy as np
import obspy
import pandas as pd
from common import DATA, need_data, show

import bayesmd

ALPINE, NEPAL = (
    [DATA / "waveforms" / name / part for part in (archive, "events.nor", "STATION0.HYP")]
    for name, archive in (("alpine", "WAV"), ("nepal", "SDS"))
)
BEFORE_S, WINDOW_S, CODA_S, BLOCK_S, STEADY_WITHIN = 30, 90, 200, 10, 1.5
# `snr ratio=3` is `auto` without its readings at a level of their own.
SETTINGS = {"snr ratio=3": {"rule": "snr ratio=3"}, "default": {}, "--tune": {"tune": True}}


def alpine(case: str) -> dict[str, object]:
    read = bayesmd.measure(*ALPINE, **SETTINGS[case]).dropna(subset="duration_s")
    return {
        "case": case,
        "rule": read.rule.iloc[0],
        "events": read.event_id.nunique(),
        "channels": len(read),
        "weak": read["flags"].str.contains("weak").sum(),
        "short": read["flags"].str.contains("short_duration").sum(),
    }


def invented_events() -> pd.DataFrame:
    """Each takes the place, and the P picks, of a real event."""
    real = bayesmd.measure(*NEPAL)
    origins_s = np.array([time.timestamp() for time in real.origin_time.unique()])
    picked = real[real.travel_time_s.notna() & ~real["flags"].str.contains("predicted_p")]
    columns = ["latitude", "longitude", "depth_km", "station", "travel_time_s"]
    models = [rows[columns].drop_duplicates("station") for _, rows in picked.groupby("event_id")]
    times_s = [
        time_s
        for time_s in np.arange(origins_s.min(), origins_s.max(), WINDOW_S)
        if not ((origins_s > time_s - CODA_S) & (origins_s < time_s + WINDOW_S)).any()
    ]
    return pd.concat(
        models[at % len(models)].assign(
            event_id=f"noise-{at}", origin_time=pd.Timestamp(time_s, unit="s", tz="UTC")
        )
        for at, time_s in enumerate(times_s)
    ).rename(columns={"travel_time_s": "p_time"})


def block_rms() -> pd.DataFrame:
    """In 1-10 Hz, by the block's start, for each station and channel."""
    stream = obspy.read(NEPAL[0] / "*/*/*/*/*").merge(fill_value="interpolate").detrend()
    blocks = {
        (trace.stats.station, trace.stats.channel): pd.Series(trace.data**2)
        .groupby(trace.times("timestamp") // BLOCK_S * BLOCK_S)
        .mean()
        for trace in stream.filter("bandpass", freqmin=1, freqmax=10)
    }
    return pd.concat(blocks, axis=1).sort_index() ** 0.5


def noise(case: str, events: pd.DataFrame, rms: pd.DataFrame) -> dict[str, object]:
    def is_steady(row: tuple) -> bool:
        origin_s = row.origin_time.timestamp()
        window = rms[row.station, row.channel].loc[origin_s - BEFORE_S : origin_s + WINDOW_S]
        return window.max() < STEADY_WITHIN * window.median()

    rows = bayesmd.measure(NEPAL[0], events, NEPAL[2], **SETTINGS[case])
    steady = rows[list(map(is_steady, rows.itertuples()))]
    return {
        "case": case,
        "given": "picks" if "p_time" in events else "place" if "latitude" in events else "trigger",
        "rule": rows.rule[0],
        "noise_channels": len(steady),
        "noise_read": steady.duration_s.notna().mean(),
        "all_channels": len(rows),
        "all_read": rows.duration_s.notna().mean(),
    }


if __name__ == "__main__":
    need_data()
    show("Alpine Fault, 39 events", [alpine(case) for case in SETTINGS])
    picked, rms = invented_events(), block_rms()
    unpicked = picked.drop(columns=["station", "p_time"]).drop_duplicates()
    triggers = unpicked[["event_id", "origin_time"]]
    show(
        "Invented events in Nepal's noise",
        [noise(case, events, rms) for events in (picked, unpicked, triggers) for case in SETTINGS],
    )
