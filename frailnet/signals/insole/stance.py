"""The paper's per-step parameters of sensor peaks, centre of pressure and gait phase.

Each function returns, by parameter, a value per step. A parameter is (name, unit).
"""

import numpy as np

from frailnet.signals.insole.layout import Sole, ratio
from frailnet.signals.insole.steps import STANCE_PCT, Steps, at_percent

Parameters = dict[tuple[str, str], np.ndarray]


def peak_parameters(steps: Steps, sensors: tuple[str, ...], unit: str) -> Parameters:
    """Three per sensor. A sensor that a step leaves unloaded has no time of peak in that step."""
    peak = steps.load.max(axis=1)
    peak_time = np.where(peak > 0, STANCE_PCT[steps.load.argmax(axis=1)], np.nan)
    area = np.trapezoid(steps.load, STANCE_PCT, axis=1)
    parameters: Parameters = {}
    for i, sensor in enumerate(sensors):
        parameters[f"{sensor}_max", unit] = peak[:, i]
        parameters[f"{sensor}_time_of_max", "pct"] = peak_time[:, i]
        parameters[f"{sensor}_area", f"{unit}_pct"] = area[:, i]
    return parameters


def cop_parameters(steps: Steps, sole: Sole) -> Parameters:
    """Thirteen of the path of one foot's centre of pressure."""
    assert steps.cop is not None
    x, y = steps.cop[..., 0], steps.cop[..., 1]
    single_start, single_end = steps.percent(steps.other_lift_s), steps.percent(steps.other_strike_s)
    midfoot, forefoot = _reaching(y, sole.midfoot_y), _reaching(y, sole.forefoot_y)
    lengths: dict[str, np.ndarray] = {}
    for axis, path in (("x", x), ("y", y)):
        low, high = np.fmin.reduce(path, axis=1), np.fmax.reduce(path, axis=1)
        lengths |= {
            f"{axis}_min": low,
            f"{axis}_max": high,
            f"{axis}_range": high - low,
            f"{axis}_single_support_start": at_percent(path, single_start),
            f"{axis}_single_support_end": at_percent(path, single_end),
        }
    lengths |= {"x_at_midfoot": at_percent(x, midfoot), "x_at_forefoot": at_percent(x, forefoot)}
    # How far the path bows outward, at the forefoot, from the line between its two ends.
    chord_x, chord_y = x[:, -1] - x[:, 0], y[:, -1] - y[:, 0]
    out, forward = lengths["x_at_forefoot"] - x[:, 0], at_percent(y, forefoot) - y[:, 0]
    excursion = ratio(out * chord_y - forward * chord_x, np.hypot(chord_x, chord_y))
    parameters = {(name, sole.unit): values for name, values in lengths.items()}
    return parameters | {("excursion_index", "pct"): 100 * ratio(excursion, sole.width)}


def phase_parameters(steps: Steps) -> Parameters:
    """Stance time, and the share of it with both feet down."""
    single_pct = steps.percent(steps.other_strike_s) - steps.percent(steps.other_lift_s)
    return {("stance_time", "s"): steps.stance_s, ("double_support", "pct"): 100 - single_pct}


def _reaching(y: np.ndarray, line: float) -> np.ndarray:
    """When each path first crosses `line` going forward, in % of stance; failing that, when it is nearest."""
    beyond = y - line
    crosses = (beyond[:, :-1] < 0) & (beyond[:, 1:] >= 0)
    rows, before = np.arange(len(y)), crosses.argmax(axis=1)
    crossing = before + ratio(-beyond[rows, before], beyond[rows, before + 1] - beyond[rows, before])
    return np.where(crosses.any(axis=1), crossing, np.nan_to_num(np.abs(beyond), nan=np.inf).argmin(axis=1))
