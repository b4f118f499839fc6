"""After Anzai et al. (2022): seven sensors a foot, quiet standing, 10 m out and back, and Kihon items.

The paper gives its cohort's age, sex and prevalence, but no gait measures by group. The link from frailty to
gait is therefore assumed: a weaker person walks more slowly, with a flatter load curve, and sways more.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit

from frailnet.signals.insole.layout import PRESETS
from frailnet.simulate.cohort_files import write_description

RATE_HZ = 100
STANDING_S = 46
COURSE_M = 10
LAYOUT = PRESETS["anzai"]
COLUMNS = {side: [f"{side}_{sensor}" for sensor in LAYOUT.sensors] for side in ("left", "right")}
# For each sensor: when in stance it bears most, for how long, and how much beside the others.
PEAK_AT = np.array([0.12, 0.42, 0.42, 0.62, 0.72, 0.76, 0.92])
SPREAD = np.array([0.2, 0.2, 0.18, 0.18, 0.17, 0.16, 0.11])
STRENGTH = np.array([1.6, 0.4, 0.15, 0.5, 0.9, 0.7, 0.5])
STANDING_SHARE = np.array([0.42, 0.1, 0.04, 0.12, 0.15, 0.12, 0.05])
ITEMS = [f"kihon_{number}" for number in range(1, 26)]
SCORED_BY_NO = {*range(1, 9), 16, 19}


def write_cohort(folder: Path, people: int = 100, seed: int = 0) -> None:
    rng = np.random.default_rng(seed)
    rows = []
    for number in range(1, people + 1):
        subject = f"P{number:03d}"
        row, frailty = _person(rng)
        rows.append({"id": subject, **row})
        # Gait tells only part of what the checklist asks about.
        weakness = 0.75 * frailty + 0.66 * rng.normal()
        weight_n = 9.81 * row["weight_kg"]
        gains, offsets_n = rng.lognormal(0, 0.12, 14), rng.uniform(0, 4, 14)
        for trial, load in {"walking": _walk(weakness, rng), "standing": _stand(weakness, rng)}.items():
            readings = weight_n * load * gains + offsets_n + rng.normal(0, 0.4, load.shape)
            (folder / trial).mkdir(parents=True, exist_ok=True)
            header = ",".join(COLUMNS["left"] + COLUMNS["right"])
            whole_n = readings.clip(0).round().astype(int)
            np.savetxt(folder / trial / f"{subject}.csv", whole_n, "%d", ",", header=header, comments="")
    kihon = {"scale": "kihon", "items": {"answers": ITEMS}}
    write_description(
        folder,
        "pressure insoles",
        pd.DataFrame(rows),
        columns={"id": "id", "age": "age", "sex": "sex"},
        labels={
            "frailty": kihon | {"rule": "four_criteria"},
            "falls": {"column": "fell_last_year", "classes": ["no", "yes"]},
            "kihon_total": {"scale": "kihon", "items": {"answers": list(ITEMS)}},
        },
        signals={
            "insole": {
                "files": "walking/{subject}.csv",
                "standing": "standing/{subject}.csv",
                "rate": RATE_HZ,
                "unit": "N",
                "layout": "anzai",
                **COLUMNS,
            }
        },
    )


def _person(rng: np.random.Generator) -> tuple[dict, float]:
    """A row of the subject table, and the standard normal frailty behind it."""
    older = rng.normal()
    frailty = 0.55 * older + 0.835 * rng.normal()
    male = rng.random() < 207 / 712
    bmi = round(float(np.clip(rng.normal(23, 3), 16, 34)), 1)
    row = {
        "age": round(71.3 + 8.2 * older),
        "sex": "M" if male else "F",
        "weight_kg": round(bmi * rng.normal(1.65 if male else 1.52, 0.06) ** 2, 1),
        "fell_last_year": "yes" if rng.random() < expit(-1.45 + 0.4 * frailty) else "no",
    }
    for number, item in enumerate(ITEMS, 1):
        scores = rng.random() < expit(-1.5 + 1.3 * frailty)
        row[item] = bmi if number == 12 else "yes" if scores != (number in SCORED_BY_NO) else "no"
    return row, frailty


def _walk(weakness: float, rng: np.random.Generator) -> np.ndarray:
    """(samples, 14) in body weights: standing, 10 m, a turn of three slow steps, 10 m, standing."""
    step_s = 0.53 * np.exp(0.07 * weakness + rng.normal(0, 0.05))
    steps = round(COURSE_M / (0.62 * np.exp(-0.12 * weakness)))
    stance_steps = 1.26 + 0.035 * weakness + rng.normal(0, 0.02)
    scatter = 0.02 * np.exp(0.25 * weakness + rng.normal(0, 0.2))
    dip = np.clip(0.2 - 0.08 * weakness + rng.normal(0, 0.04), 0, 0.4)
    strength = (
        STRENGTH * rng.lognormal(0, 0.2, 7) * np.exp(weakness * np.array([-0.1, 0.1, 0.1, 0, 0, 0, -0.1]))
    )

    straight = np.r_[1.25, 1.08, np.ones(steps - 4), 1.05, 1.12]
    slowing = np.r_[straight, 1.4, 1.6, 1.35, straight]
    durations_s = step_s * slowing * rng.normal(1, scatter, len(slowing))
    strikes_s = 1.5 + np.r_[0, np.cumsum(durations_s)]
    double_s = (stance_steps - 1) * step_s
    times_s = np.arange(round((strikes_s[-1] + 1.5) * RATE_HZ)) / RATE_HZ
    feet, first = np.zeros((2, len(times_s), 7)), int(rng.integers(2))
    for step, (strike_s, slow) in enumerate(zip(strikes_s, slowing, strict=False)):
        phase = (times_s - strike_s) / (strikes_s[step + 1] + double_s * rng.normal(1, 0.05) - strike_s)
        down = (phase > 0) & (phase < 1)
        uneven = strength * rng.lognormal(0, 0.1, 7)
        feet[(first + step) % 2, down] += _stance(phase[down], dip / slow**3, uneven)
    # Before the first strike and after the last, the feet take turns to hold the standing body.
    ramp_s = double_s * np.array([0, 1])
    before = {first: strikes_s[0] - step_s, 1 - first: strikes_s[0]}
    last = (first + len(slowing)) % 2
    after = {last: strikes_s[-1], 1 - last: strikes_s[-1] + step_s}
    for side in (0, 1):
        held = np.interp(times_s, before[side] + ramp_s, [1, 0]) + np.interp(
            times_s, after[side] + ramp_s, [0, 1]
        )
        feet[side] += 0.5 * held[:, None] * STANDING_SHARE
    return np.hstack(list(feet))


def _stance(phase: np.ndarray, dip: float, strength: np.ndarray) -> np.ndarray:
    """The load rolls from heel to toe, under a total with two humps that merge as `dip` nears 0."""
    edges = np.sin(np.pi / 2 * np.clip(np.minimum(phase, 1 - phase) / 0.22, 0, 1))
    total = edges * (1 + 0.5 * dip - 1.5 * dip * np.exp(-(((phase - 0.5) / 0.15) ** 2)))
    share = strength * np.exp(-(((phase[:, None] - PEAK_AT) / SPREAD) ** 2) / 2)
    return total[:, None] * share / share.sum(axis=1, keepdims=True)


def _stand(weakness: float, rng: np.random.Generator) -> np.ndarray:
    """(samples, 14) in body weights. Sway moves load between the feet, and between heel and forefoot."""
    assert LAYOUT.positions is not None
    sway = gaussian_filter1d(rng.normal(size=(STANDING_S * RATE_HZ, 2)), 0.25 * RATE_HZ, axis=0, mode="wrap")
    sideways, forward = (sway / sway.std(axis=0) * np.exp(0.1 * weakness + rng.normal(0, 0.3, 2))).T
    share = STANDING_SHARE * np.exp(0.08 * np.outer(forward, (LAYOUT.positions[:, 1] - 110) / 70))
    share /= share.sum(axis=1, keepdims=True)
    on_right = expit(0.06 * sideways + rng.normal(0, 0.1))[:, None]
    return np.hstack([(1 - on_right) * share, on_right * share])
