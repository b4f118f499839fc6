"""Strikes and lifts of each foot.

No threshold is in the sensors' unit. A foot in the air shows what its sensors read at no load, so offset and
drift are measured swing by swing, and each contact is timed against the swing next to it. A foot that drags
and never unloads fully is timed the same way.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d, uniform_filter1d

from frailnet.signals.insole.trial import Trial, runs

WINDOW_S = 4.0  # holds a whole stride of the slowest walker
FLOOR_WINDOW_S = 10.0  # longer, so that standing next to a walk is not taken for the unloaded level
SMOOTH_S = 0.05
MIN_SWING_S = 0.08
MIN_STANCE_S = 0.15
# Shares of the range between a foot's unloaded and fully loaded readings.
SWING_BELOW = 0.25
STANCE_ABOVE = 0.5
CONTACT_AT = 0.1
WALKING_RANGE = 0.4  # of the widest range in the recording; sway while standing stays under it


@dataclass(frozen=True)
class Contacts:
    """One foot's stances, in order. One that was under way at either end of the recording has an infinite
    strike or lift."""

    strike_s: np.ndarray
    lift_s: np.ndarray

    @property
    def mid_swing_s(self) -> np.ndarray:
        return (self.lift_s[:-1] + self.strike_s[1:]) / 2


def detect_contacts(trial: Trial) -> tuple[Trial, tuple[Contacts, Contacts]]:
    """The trial with each sensor's unloaded reading taken off, and the left and right contacts."""
    total = uniform_filter1d(trial.load.sum(axis=2), round(SMOOTH_S * trial.rate) | 1, axis=1, mode="nearest")
    load, contacts = trial.load.copy(), []
    for side in (0, 1):
        swings = _swings(_level(total[side], trial.rate), trial.rate)
        if len(swings):
            load[side] -= _unloaded_reading(load[side], total[side], swings)
        contacts.append(_time_contacts(load[side].sum(axis=1), swings, trial.rate))
    return replace(trial, load=np.clip(load, 0, None)), (contacts[0], contacts[1])


def _level(total: np.ndarray, rate: float) -> np.ndarray:
    """The load from 0 to 1 within its local range; NaN where the range is too narrow for walking."""
    window = round(WINDOW_S * rate)
    floor = minimum_filter1d(total, round(FLOOR_WINDOW_S * rate))
    span = maximum_filter1d(total, window) - floor
    # The range that is kept up for two windows, so that one spike or stamp does not set the scale.
    widest = np.sort(span)[-min(2 * window, (len(span) + 1) // 2)]
    return (total - floor) / np.where(span > WALKING_RANGE * widest, span, np.nan)


def _swings(level: np.ndarray, rate: float) -> np.ndarray:
    """(start, stop) of each stretch in which this foot is unloaded."""
    swings: list[list[int]] = []
    for start, stop in runs(level < SWING_BELOW):
        if stop - start < MIN_SWING_S * rate:
            continue
        between = level[swings[-1][1] : start] if swings else None
        # A scuff in mid-swing is too light or too brief to be a stance.
        if between is not None and (len(between) < MIN_STANCE_S * rate or not any(between > STANCE_ABOVE)):
            swings[-1][1] = stop
        else:
            swings.append([start, stop])
    return np.array(swings, dtype=int).reshape(-1, 2)


def _unloaded_reading(load: np.ndarray, total: np.ndarray, swings: np.ndarray) -> np.ndarray:
    """Each sensor's reading in the air, joined from swing to swing."""
    readings = []
    for start, stop in swings:
        lightest = total[start:stop] <= np.median(total[start:stop])
        readings.append(np.median(load[start:stop][lightest], axis=0))
    # A median over neighbours follows drift, but not the odd swing in which the foot stays on the floor.
    smooth = median_filter(np.array(readings), size=(5, 1), mode="mirror")
    samples = np.arange(len(load))
    return np.column_stack([np.interp(samples, swings.mean(axis=1), sensor) for sensor in smooth.T])


def _time_contacts(total: np.ndarray, swings: np.ndarray, rate: float) -> Contacts:
    if len(swings) == 0:
        return Contacts(np.empty(0), np.empty(0))
    stances = np.concatenate([[0], swings.ravel(), [len(total)]]).reshape(-1, 2)
    peak = np.median([total[start:stop].max() for start, stop in stances if stop > start] or [0.0])
    strikes, lifts = [-np.inf], []
    for start, stop in swings:
        swing = total[start:stop]
        floor = np.quantile(swing, 0.25)
        threshold = floor + CONTACT_AT * max(peak - floor, 0.0)
        airborne = start + np.flatnonzero(swing <= threshold)
        lifts.append(_crossing(total, airborne[0], -1, threshold))
        strikes.append(_crossing(total, airborne[-1], 1, threshold))
    strike_s, lift_s = np.array(strikes) / rate, np.array([*lifts, np.inf]) / rate
    real = (lift_s > -np.inf) & (strike_s < np.inf)
    return Contacts(strike_s[real], lift_s[real])


def _crossing(total: np.ndarray, sample: int, direction: int, threshold: float) -> float:
    """Where the load passes `threshold` between an unloaded sample and its neighbour, in samples."""
    neighbour = sample + direction
    if not 0 <= neighbour < len(total):
        return direction * np.inf
    if total[neighbour] <= threshold:
        return float(neighbour)
    return sample + direction * (threshold - total[sample]) / (total[neighbour] - total[sample])
