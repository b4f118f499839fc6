"""Putting a recording with dropped samples on an even grid."""

import numpy as np
from scipy.ndimage import minimum_filter1d

from frailnet.errors import FrailnetError

_LOOK_S = 2.0
_MOST_GROWTH = 20


def even_grid(times_s: np.ndarray, data: np.ndarray, rate: float) -> np.ndarray:
    """`data` with a row of NaN for each dropped sample, so that row k lies k / rate after the first.

    Timestamps that are rounded or sent in batches also jump, but then catch up. A jump counts as a
    gap only as far as the clock stays ahead of the sample count afterwards.
    """
    skipped = np.diff(times_s) * rate - 1
    width, jumps = max(round(_LOOK_S * rate), 1), np.flatnonzero(skipped > 0.5)
    # The recording can end before its last batch has caught up.
    jumps = jumps[(jumps < len(skipped) - width) | (skipped[jumps - 1] > -0.5)]
    if not len(jumps):
        return data
    ahead = times_s * rate - np.arange(len(times_s))
    before = minimum_filter1d(ahead, width, origin=(width - 1) // 2, mode="nearest")[jumps]
    after = minimum_filter1d(ahead, width, origin=-(width // 2), mode="nearest")[jumps + 1]
    dropped = np.zeros(len(times_s))
    dropped[jumps + 1] = np.floor(np.minimum(after - before, skipped[jumps]) + 0.4).clip(min=0)
    if not dropped.any():
        return data
    if dropped.sum() > max(_MOST_GROWTH * len(data), 600 * rate):
        raise FrailnetError(
            f"the clock jumps by {dropped.max() / rate:.0f} s, far more than was recorded. "
            "Split the file at the jump, or check its time column."
        )
    rows = np.arange(len(times_s)) + np.cumsum(dropped).astype(int)
    grid = np.full((rows[-1] + 1, *data.shape[1:]), np.nan)
    grid[rows] = data
    return grid


def bridge_gaps(data: np.ndarray) -> np.ndarray:
    """Samples x channels with a straight line across each run of NaN."""
    rows = np.arange(len(data))
    return np.stack([np.interp(rows, rows[np.isfinite(c)], c[np.isfinite(c)]) for c in data.T], axis=1)
