"""A chest strap's ECG over a marked six-minute walk, with the group sizes of Parvaneh et al.

The paper gives no HRV values by group. These are invented, in the direction of the features it found useful.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from scipy.signal import lfilter

from frailnet.simulate.cohort_files import write_description
from frailnet.simulate.ecg import ecg_mv

ECG_HZ = 130
WALK_S = 360
FRAIL_SHARE = 38 / 67
# The median of the non-frail and of the frail, and the SD of its logarithm.
TRAITS = {
    "age": (72, 74, 0.07),
    "walking_bpm": (102, 94, 0.12),
    "slow_sway_ms": (13, 8, 0.5),
    "breathing_ms": (6, 5, 0.5),
    "jitter_ms": (4, 5, 0.4),
}


def write_cohort(folder: Path, people: int = 67, seed: int = 0) -> None:
    rng = np.random.default_rng(seed)
    ecg_folder = folder / "ecg"
    ecg_folder.mkdir(parents=True, exist_ok=True)
    rows = []
    for number, frail in enumerate(rng.permutation(np.arange(people) < round(FRAIL_SHARE * people)), 1):
        subject, start_s = f"{number:03d}", rng.uniform(10, 30)
        traits = {name: values[int(frail)] * rng.lognormal(0, values[2]) for name, values in TRAITS.items()}
        duration_s = start_s + WALK_S + 10
        ecg = ecg_mv(_beats_s(traits, duration_s, rng), duration_s, ECG_HZ, rng)
        ecg *= -1 if rng.random() < 0.1 else 1  # a strap worn upside down
        wfdb.wrsamp(subject, ECG_HZ, ["mV"], ["ECG"], ecg[:, None], fmt=["16"], write_dir=str(ecg_folder))
        mark = np.array([round(start_s * ECG_HZ)])
        wfdb.wrann(subject, "atr", mark, ['"'], aux_note=["6MWT"], write_dir=str(ecg_folder))
        score = rng.integers(6, 10) if frail else rng.integers(4, 6)
        rows.append({"id": subject, "age": round(traits["age"]), "sex": rng.choice(["M", "F"]), "efs": score})
    write_description(
        folder,
        "HRV during a six-minute walk",
        pd.DataFrame(rows),
        columns={"id": "id", "age": "age", "sex": "sex"},
        labels={"frailty": {"scale": "edmonton", "items": {"total": "efs"}}},
        signals={"ecg": {"files": "ecg/{subject}.hea"}, "marks": {"files": "ecg/{subject}.atr"}},
    )


def _beats_s(traits: dict[str, float], duration_s: float, rng: np.random.Generator) -> np.ndarray:
    """Beat times with a slow sway, breathing, beat-to-beat jitter and the odd premature beat."""
    mean_ms = 60_000 / traits["walking_bpm"]
    count = round(1100 * duration_s / mean_ms)
    slow = lfilter([1], [1, -0.9], rng.normal(size=count))
    breathing = np.sin(2 * np.pi * rng.uniform(0.28, 0.38) * np.arange(count) * mean_ms / 1000)
    rr_ms = mean_ms + traits["slow_sway_ms"] * slow / slow.std() + traits["breathing_ms"] * breathing
    times_ms = np.cumsum(rr_ms + rng.normal(0, traits["jitter_ms"], count))
    times_ms[rng.random(count) < 0.003] -= 0.3 * mean_ms
    return times_ms[times_ms < 1000 * duration_s] / 1000
