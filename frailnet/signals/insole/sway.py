"""Sway of the centre of pressure in quiet standing."""

import numpy as np
from scipy.signal import butter, sosfiltfilt
from scipy.special import fdtri

from frailnet.errors import FrailnetError
from frailnet.signals.insole.layout import Layout, centre_of_pressure
from frailnet.signals.insole.trial import SIDES, Trial, runs

LAST_S = 45.0  # the paper's; what comes before is the person settling
MIN_S = 10.0
LOW_PASS_HZ = 15.0  # passes sway, which reaches 10 Hz; sensor noise above it would count as path


def sway_velocity(cop: np.ndarray, rate: float) -> float:
    """The length of a (samples, 2) path over its duration, per second."""
    return float(np.linalg.norm(np.diff(cop, axis=0), axis=1).sum() * rate / (len(cop) - 1))


def ellipse_area(cop: np.ndarray) -> float:
    """The area of the ellipse expected to hold 95% of the path's points (a prediction ellipse)."""
    n = len(cop)
    scale = fdtri(2, n - 2, 0.95) * 2 * (n - 1) * (n + 1) / (n * (n - 2))
    return float(np.pi * scale * np.sqrt(max(np.linalg.det(np.cov(cop.T)), 0.0)))


def sway_features(cop: np.ndarray, rate: float, unit: str) -> dict[str, float]:
    """Four features of a (samples, 2) path, x to the side and y forward."""
    if rate > 2.1 * LOW_PASS_HZ:
        cop = sosfiltfilt(butter(4, LOW_PASS_HZ, fs=rate, output="sos"), cop, axis=0)
    return {
        f"standing_x_range_{unit}": float(np.ptp(cop[:, 0])),
        f"standing_y_range_{unit}": float(np.ptp(cop[:, 1])),
        f"standing_velocity_{unit}_per_s": sway_velocity(cop, rate),
        f"standing_ellipse_area_{unit}_sq": ellipse_area(cop),
    }


def standing_cop(trial: Trial, layout: Layout) -> np.ndarray:
    """The centre of pressure of both feet, x to the right, over the end of the longest unbroken stretch."""
    assert layout.stance_width is not None
    load = np.clip(trial.load, 0, None)
    weight = load.sum(axis=2)
    for side, name in enumerate(SIDES):
        if not np.ptp(load[side], axis=0).any():
            raise FrailnetError(
                f"no sensor of the {name} foot changes in the standing trial. Check the insole."
            )
    feet = trial.cop if layout.positions is None else centre_of_pressure(load, layout.positions)
    assert feet is not None
    stretches = runs(~trial.missing & (weight > 0).all(axis=0))
    start, stop = max(stretches, key=lambda run: run[1] - run[0], default=(0, 0))
    if stop - start < MIN_S * trial.rate:
        raise FrailnetError(
            f"the standing trial has {(stop - start) / trial.rate:.1f} s on both feet without a break, "
            f"and sway needs {MIN_S:g} s"
        )
    used = slice(max(start, stop - round(LAST_S * trial.rate)), stop)
    on_floor = (feet[:, used] + [layout.stance_width / 2, 0]) * np.array([[[-1, 1]], [[1, 1]]])
    return (on_floor * weight[:, used, None]).sum(axis=0) / weight[:, used].sum(axis=0)[:, None]
