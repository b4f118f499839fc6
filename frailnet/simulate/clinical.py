"""Clinical measures in three Fried classes, after Table 1 of Griškevičius et al. (2025)."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from frailnet.simulate.cohort_files import write_description

CLASSES = ("robust", "prefrail", "frail")
SHARES = np.array([31, 67, 35]) / 133
# (mean, SD) in each class, by feature group.
MEASURES = {
    "mobility": {
        "tug_s": ((7.64, 1.84), (12.69, 4.53), (15.67, 4.89)),
        "tinetti": ((25.48, 2.71), (22.28, 3.49), (20.54, 3.90)),
        "berg": ((49.16, 7.37), (40.91, 5.88), (37.77, 6.81)),
        "dynamic_gait_index": ((19.32, 3.34), (16.15, 3.50), (14.26, 4.22)),
    },
    "anthropometrics": {
        "age": ((73.19, 6.34), (74.00, 8.47), (78.80, 7.50)),
        "height_cm": ((162.74, 9.60), (165.79, 9.59), (160.86, 6.43)),
        "weight_kg": ((76.13, 16.27), (75.85, 15.69), (68.43, 15.96)),
    },
}
# These two are Fried criteria, so they are in the table but are not offered as features.
CRITERIA = {
    "grip_kg": ((31.81, 7.91), (31.22, 8.73), (23.06, 8.77)),
    "gait_speed_m_s": ((0.97, 0.16), (0.63, 0.13), (0.51, 0.13)),
}
DESCRIPTION: dict[str, Any] = {
    "columns": {
        "id": "id",
        "age": "age",
        "sex": "sex",
        "features": {g: list(m) for g, m in MEASURES.items()},
    },
    "labels": {
        "fried": {"column": "fried_criteria", "cuts": [1, 3], "classes": list(CLASSES)},
        "frailty": {"column": "fried_criteria", "cuts": [1], "classes": ["robust", "prefrail_or_frail"]},
    },
}


def draw_people(people: int, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """A subject table, and each person's class. Mobility scores share a factor, as real ones do."""
    classes = rng.permutation(np.searchsorted(np.cumsum(SHARES), (np.arange(people) + 0.5) / people))
    table = pd.DataFrame({"id": [f"P{number:03d}" for number in range(1, people + 1)]})
    table["sex"] = rng.choice(["F", "M"], people, p=[0.65, 0.35])
    table["fried_criteria"] = np.choose(classes, [0, rng.integers(1, 3, people), rng.integers(3, 6, people)])
    impairment = rng.normal(size=people)
    for group, measures in (MEASURES | {"criteria": CRITERIA}).items():
        for name, by_class in measures.items():
            mean, sd = np.array(by_class)[classes].T
            loading = 0.0 if group == "anthropometrics" else 0.7 * np.sign(by_class[2][0] - by_class[0][0])
            deviation = loading * impairment + np.sqrt(1 - loading**2) * rng.normal(size=people)
            table[name] = np.maximum(mean + sd * deviation, 0.3 * mean).round(2)
    return table, classes


def write_cohort(folder: Path, people: int = 133, seed: int = 0) -> None:
    table, _ = draw_people(people, np.random.default_rng(seed))
    write_description(folder, "clinical measures", table, **DESCRIPTION)
