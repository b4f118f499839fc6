"""A recording of both feet on an even clock, with its dropouts known."""

from dataclasses import dataclass

import numpy as np

from frailnet.errors import FrailnetError

SIDES = ("left", "right")
MIN_RATE_HZ = 20.0  # the spectrum reaches 10 Hz
MAX_BRIDGE_S = 0.1  # a longer dropout could hide a strike or a peak
MAX_STRETCH = 20  # of the even clock over the rows read


@dataclass(frozen=True)
class Trial:
    """Both feet, left first. Times count from the first sample."""

    load: np.ndarray  # (2, samples, sensors)
    rate: float
    missing: np.ndarray  # (samples,): inside a dropout too long to bridge
    cop: np.ndarray | None = None  # (2, samples, 2): the device's own, x outward and y forward

    @property
    def times(self) -> np.ndarray:
        return np.arange(self.load.shape[1]) / self.rate

    @classmethod
    def from_samples(
        cls,
        left: np.ndarray,
        right: np.ndarray,
        rate: float,
        times: np.ndarray | None = None,
        cop: np.ndarray | None = None,
    ) -> "Trial":
        """From (samples, sensors) per foot, where NaN or a jump in `times` marks lost samples."""
        if rate < MIN_RATE_HZ * 0.99:
            raise FrailnetError(
                f"the rate is {rate:.3g} Hz, and steps need {MIN_RATE_HZ:g} Hz or more. "
                "Check `rate` and `time` in cohort.yaml."
            )
        if len(left) < rate:
            raise FrailnetError(f"the recording has {len(left)} samples, which is less than a second")
        times = np.arange(len(left)) / rate if times is None else times - times[0]
        if not np.all(np.diff(times) >= 0):
            raise FrailnetError("the clock runs backwards or has empty cells. Check the time column.")
        if times[-1] * rate > MAX_STRETCH * len(times):
            raise FrailnetError(
                f"the clock spans {times[-1]:.0f} s, but the samples fill {len(times) / rate:.0f} s. "
                "Check the time column, or put each walk in its own file."
            )
        clock = np.arange(round(times[-1] * rate) + 1) / rate
        load = np.empty((2, len(clock), left.shape[1]))
        missing = np.zeros(len(clock), dtype=bool)
        for side, foot in enumerate((left, right)):
            for sensor, values in enumerate(foot.T):
                known = np.isfinite(values)
                if not known.any():
                    raise FrailnetError(f"{SIDES[side]} sensor {sensor + 1} has no values")
                load[side, :, sensor] = np.interp(clock, times[known], values[known])
                missing |= _in_dropout(clock, times[known], rate)
        own = None if cop is None else np.stack([_own_cop(clock, times, foot) for foot in cop])
        return cls(load, rate, missing, own)


def runs(mask: np.ndarray) -> np.ndarray:
    """(start, stop) of each stretch of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _in_dropout(clock: np.ndarray, known_s: np.ndarray, rate: float) -> np.ndarray:
    half = 0.5 / rate
    edges = np.concatenate([[-np.inf], known_s, [np.inf]])
    after = np.searchsorted(edges, clock)
    to_previous, to_next = clock - edges[after - 1], edges[after] - clock
    return (to_previous + to_next > MAX_BRIDGE_S + 3 * half) & (np.minimum(to_previous, to_next) > half)


def _own_cop(clock: np.ndarray, times: np.ndarray, cop: np.ndarray) -> np.ndarray:
    # Devices write (0, 0) for a foot with too little load. The nearest real point stands in: a line to the
    # origin, or across the swing to the next heel strike, is a path the foot never took.
    known = np.isfinite(cop).all(axis=1) & (cop != 0).any(axis=1)
    if not known.any():
        raise FrailnetError("the centre-of-pressure columns hold no values. Give `positions` in cohort.yaml.")
    nearest = np.interp(clock, times[known], np.arange(known.sum())).round().astype(int)
    return cop[known][nearest]
