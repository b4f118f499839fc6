"""Heart rate that follows bouts of sitting, walking and hurrying, with the acceleration that shows them."""

from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from scipy.signal import lfilter

from frailnet.simulate.cohort_files import write_description

ACC_HZ = 25
# For sitting, pottering, walking and hurrying: the share of bouts, their mean length, and their effort.
SHARES, BOUT_S, EFFORT = (0.45, 0.25, 0.22, 0.08), (240, 60, 150, 50), (0.0, 0.15, 0.45, 1.0)


def write_cohort(folder: Path, people: int = 6, minutes: int = 90, seed: int = 0) -> None:
    rng = np.random.default_rng(seed)
    for name in ("hr", "acc"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    for number in range(1, people + 1):
        subject, effort = f"{number:03d}", _effort(60 * minutes, rng)
        readings = pd.DataFrame({"time [s]": np.arange(len(effort)), "HR [bpm]": _bpm(effort, rng)})
        readings.to_csv(folder / "hr" / f"{subject}.csv", index=False)
        acc_g = _acceleration_g(effort, rng)
        wfdb.wrsamp(
            subject, ACC_HZ, ["g"] * 3, list("xyz"), acc_g, fmt=["16"] * 3, write_dir=str(folder / "acc")
        )
    signals = {"hr": {"files": "hr/{subject}.csv"}, "acc": {"files": "acc/{subject}.hea"}}
    write_description(folder, "heart rate and activity", None, signals=signals)


def _effort(seconds: int, rng: np.random.Generator) -> np.ndarray:
    effort: list[float] = []
    while len(effort) < seconds:
        kind = rng.choice(len(SHARES), p=SHARES)
        effort += [EFFORT[kind] * rng.uniform(0.8, 1.2)] * round(10 + rng.exponential(BOUT_S[kind]))
    return np.array(effort[:seconds])


def _lagging(values: np.ndarray, time_constant_s: float) -> np.ndarray:
    keep = np.exp(-1 / time_constant_s)
    return lfilter([1 - keep], [1, -keep], values)


def _bpm(effort: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A first-order response to effort, with a slow and a quick wander that activity does not explain."""
    response = rng.uniform(35, 60) * _lagging(effort, rng.uniform(20, 45))
    wander = sum(
        sd_bpm * np.sqrt(2 * time_constant_s) * _lagging(rng.normal(size=len(effort)), time_constant_s)
        for sd_bpm, time_constant_s in ((3.0, 300), (rng.uniform(2, 4), 8))
    )
    return np.rint(rng.uniform(58, 82) + response + wander).astype(int)


def _acceleration_g(effort: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    effort = np.repeat(effort, ACC_HZ)
    phase = 2 * np.pi * np.cumsum(1.5 + effort) / ACC_HZ
    swing = np.column_stack([0.4 * np.sin(phase / 2), 0.6 * np.cos(phase), np.sin(phase)])
    return 0.5 * effort[:, None] * swing + rng.normal([0, 0, 1], 0.006, swing.shape)
