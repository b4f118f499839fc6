"""Where an insole's sensors are, and the centre of pressure that follows from it.

Each foot has its own frame: x points toward its outer edge and y toward its toes. The right foot is thus the
mirror image of the left, and one layout serves both.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Sole:
    """The landmarks that a centre-of-pressure path is measured against, in `unit`."""

    midfoot_y: float
    forefoot_y: float
    width: float
    unit: str

    @classmethod
    def spanning(cls, rear_y: float, front_y: float, width: float, unit: str) -> "Sole":
        """Midfoot and forefoot half and three quarters of the way from `rear_y` to `front_y`."""
        length = front_y - rear_y
        return cls(rear_y + 0.5 * length, rear_y + 0.75 * length, width, unit)


@dataclass(frozen=True)
class Layout:
    """The sensors of one insole, in the order of their columns."""

    sensors: tuple[str, ...]
    positions: np.ndarray | None = None  # (sensors, 2)
    sole: Sole | None = None
    stance_width: float | None = None  # between the feet's x = 0 lines in the standing trial

    @classmethod
    def numbered(cls, count: int) -> "Layout":
        """Sensors whose positions are unknown."""
        return cls(tuple(f"sensor{i + 1}" for i in range(count)))

    @classmethod
    def at(cls, positions: np.ndarray, unit: str) -> "Layout":
        """Numbered sensors at the given (x, y)."""
        positions = np.asarray(positions, dtype=float)
        x, y = positions.T
        sole = Sole.spanning(float(y.min()), float(y.max()), float(np.ptp(x)), unit)
        return cls(cls.numbered(len(positions)).sensors, positions, sole)


# The paper names the sites and prints no coordinates: these put them on a 250 mm foot. Its feet stand 80 mm
# apart at the heels and 120 mm at the toes, which leaves about 190 mm between their centre lines.
_ANZAI_MM = {
    "heel": (0, 30),
    "lateral_midfoot": (25, 110),
    "central_midfoot": (0, 110),
    "lateral_forefoot": (30, 165),
    "central_forefoot": (0, 180),
    "medial_forefoot": (-30, 180),
    "big_toe": (-28, 225),
}
PRESETS = {
    "anzai": Layout(
        sensors=tuple(_ANZAI_MM),
        positions=np.array(list(_ANZAI_MM.values()), dtype=float),
        sole=Sole(midfoot_y=110, forefoot_y=180, width=60, unit="mm"),
        stance_width=190,
    )
}


def centre_of_pressure(load: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The load-weighted mean position, (..., sensors) -> (..., 2). NaN where nothing is loaded."""
    load = np.clip(load, 0, None)
    return ratio(load @ positions, load.sum(axis=-1, keepdims=True))


def ratio(numerator: np.ndarray, denominator: np.ndarray | float) -> np.ndarray:
    """A quotient that is NaN, and neither zero nor infinite, where the denominator is not positive."""
    return numerator / np.where(np.asarray(denominator) > 0, denominator, np.nan)
