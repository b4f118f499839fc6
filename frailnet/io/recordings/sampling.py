"""The rate that a column of timestamps implies.

The median step is wrong for real clocks: they are rounded, they jitter, and a phone stamps a whole packet
on arrival. The rate here is samples over time, across every stretch between gaps.
"""

import numpy as np

from frailnet.io.recordings.recording import even_times

_LONGEST_PACKET_S = 2.5


def _packet_starts(steps: np.ndarray) -> np.ndarray | None:
    """The first sample of each packet, where samples share a stamp or arrive in bursts."""
    moving = steps > 0
    if moving.mean() > 0.5:
        # The steps inside a burst are short and many; those between bursts take up most of the time.
        moving = steps > 3 * np.median(steps)
        if not 3 <= moving.sum() < len(steps) / 2:
            return None
        between = steps[moving]
        usual = np.median(between)
        if usual > _LONGEST_PACKET_S or usual * len(between) < 2 * steps[~moving].sum():
            return None
    return np.concatenate([[0], np.flatnonzero(moving) + 1])


def _find_gaps(steps: np.ndarray) -> np.ndarray:
    usual = np.median(steps[steps > 0])
    # A lost sample only ever lengthens a step, so the short steps show how much the clock jitters.
    jitter = usual - np.quantile(steps, 0.02)
    gaps = steps > 1.5 * usual + 3 * jitter
    doubled = np.flatnonzero(gaps & (steps < 2.1 * usual))
    tick = np.log10(usual)
    if len(doubled) > max(3, 0.02 * len(steps)) and abs(tick - round(tick)) < 1e-3:
        # A clock that ticks about once a sample rounds some steps up, at even intervals.
        low, high = np.quantile(np.diff(doubled), [0.05, 0.95])
        if high - low <= 1 and (round(tick) <= -3 or len(doubled) > 0.15 * len(steps)):
            gaps[doubled] = False
    return gaps


def measure_rate(times: np.ndarray) -> float | None:
    """Samples per second, gaps left out. None where the stamps do not move."""
    steps = np.diff(times)
    if not (steps > 0).any():
        return None
    starts = _packet_starts(steps)
    if starts is None:
        kept = ~_find_gaps(steps)
        return _tidy(kept.sum() / steps.sum(where=kept))
    steps, counts = np.diff(times[starts]), np.diff(starts)
    kept = ~_find_gaps(steps)
    # A stamp rounded to the second covers only part of that second at the start and after a gap.
    whole = kept & np.concatenate([[False], kept[:-1]])
    kept = whole if whole.any() else kept
    return _tidy(counts[kept].sum() / steps[kept].sum())


def _tidy(rate: float) -> float:
    """Without the residue of binary arithmetic, so that 100 Hz is 100."""
    return float(f"{rate:.7g}")


def spread_packets(times: np.ndarray, rate: float) -> np.ndarray:
    """Give each sample of a packet its own time, so that only real gaps look like gaps."""
    steps = np.diff(times)
    starts = _packet_starts(steps) if (steps > 0).any() else np.zeros(1, dtype=int)
    if starts is None:
        return times
    spread = even_times(len(times), rate)
    if len(starts) > 1:
        resumed = starts[1:][_find_gaps(np.diff(times[starts]))]
        delay = np.zeros(len(times))
        delay[resumed] = times[resumed] - spread[resumed]
        spread += np.maximum.accumulate(delay)
    return spread
