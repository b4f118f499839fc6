"""ECG and chest acceleration around a short walk, after Table I of Eskandari et al. (2022)."""

from pathlib import Path

import numpy as np
import pandas as pd
import wfdb

from frailnet.simulate.cohort_files import write_description
from frailnet.simulate.ecg import ecg_mv

ECG_HZ, ACC_HZ = 250, 100
CLASSES = ("non_frail", "prefrail_or_frail")
FRAIL_SHARE = 61 / 88
# (mean, SD) of the non-frail, then of the pre-frail and frail. No gap is wider than the paper's.
TRAITS = {
    "age": ((78.8, 7.2), (80.6, 8.1)),
    "resting_bpm": ((75.1, 12.0), (78.7, 15.4)),
    "rise_pct": ((19.0, 16.0), (12.0, 8.7)),
    "time_to_peak_s": ((6.0, 2.3), (8.5, 3.7)),
    "rmssd_ms": ((32.0, 40.0), (21.0, 27.0)),
    "walk_s": ((8.0, 2.0), (8.5, 2.2)),
}


def write_cohort(folder: Path, people: int = 88, seed: int = 0) -> None:
    rng = np.random.default_rng(seed)
    for name in ("ecg", "acc"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    rows = []
    for number, frail in enumerate(rng.permutation(np.arange(people) < round(FRAIL_SHARE * people)), 1):
        subject = f"{number:03d}"
        traits = {name: _positive(rng, *groups[int(frail)]) for name, groups in TRAITS.items()}
        start_s = rng.uniform(8, 12)
        end_s = start_s + traits["walk_s"]
        duration_s = end_s + rng.uniform(13, 17)
        ecg = ecg_mv(_beats_s(traits, start_s, end_s, duration_s, rng), duration_s, ECG_HZ, rng)
        wfdb.wrsamp(subject, ECG_HZ, ["mV"], ["ECG"], ecg[:, None], fmt=["16"], write_dir=str(folder / "ecg"))
        _acceleration(start_s, end_s, duration_s, rng).to_csv(folder / "acc" / f"{subject}.csv", index=False)
        sex = "M" if rng.random() < (0.29 if frail else 0.37) else "F"
        rows.append(
            {"id": subject, "age": max(round(traits["age"]), 65), "sex": sex, "fried": CLASSES[int(frail)]}
        )
    write_description(
        folder,
        "heart rate around a walk",
        pd.DataFrame(rows),
        columns={"id": "id", "age": "age", "sex": "sex"},
        labels={"frailty": {"column": "fried", "classes": list(CLASSES)}},
        signals={"ecg": {"files": "ecg/{subject}.hea"}, "acc": {"files": "acc/{subject}.csv"}},
    )


def _positive(rng: np.random.Generator, mean: float, sd: float) -> float:
    """A log-normal value with this mean and SD."""
    variance = np.log1p((sd / mean) ** 2)
    return float(rng.lognormal(np.log(mean) - variance / 2, np.sqrt(variance)))


def _beats_s(
    traits: dict[str, float], start_s: float, end_s: float, duration_s: float, rng: np.random.Generator
) -> np.ndarray:
    """The rate climbs to its peak, holds until the walk ends, and then decays."""
    breath_hz, recovery_s = rng.uniform(0.2, 0.33), rng.uniform(4, 9)
    # Breathing and beat-to-beat noise together give about this RMSSD.
    sway_s = min(traits["rmssd_ms"], 120) / 1000 / np.sqrt(2)
    beats_s = [rng.uniform(0.3, 0.8)]
    while (now_s := beats_s[-1]) < duration_s:
        climbed = np.clip((min(now_s, end_s) - start_s) / traits["time_to_peak_s"], 0, 1)
        response = np.sin(np.pi / 2 * climbed) * np.exp(-max(now_s - end_s, 0) / recovery_s)
        bpm = np.clip(traits["resting_bpm"], 48, 120) * (1 + min(traits["rise_pct"], 60) / 100 * response)
        sway = np.sin(2 * np.pi * breath_hz * now_s) + 0.7 * rng.normal()
        beats_s.append(now_s + max(60 / bpm + sway_s * sway * (1 - response / 2), 0.3))
    return np.array(beats_s)


def _acceleration(start_s: float, end_s: float, duration_s: float, rng: np.random.Generator) -> pd.DataFrame:
    times_s = np.arange(round(duration_s * ACC_HZ)) / ACC_HZ
    walking = np.clip(np.minimum(times_s - start_s, end_s - times_s) / 0.3, 0, 1) * rng.uniform(0.12, 0.3)
    phase = 2 * np.pi * rng.uniform(1.4, 2.0) * times_s
    axes = {"x [g]": 0.4 * np.sin(phase / 2), "y [g]": 0.6 * np.cos(phase), "z [g]": np.sin(phase)}
    columns = {name: walking * wave + rng.normal(0, 0.006, len(times_s)) for name, wave in axes.items()}
    columns["z [g]"] += 1
    return pd.DataFrame({"time [s]": times_s, **columns}).round(4)
