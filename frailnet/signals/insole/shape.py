"""The shape of a step's two-humped load curve: the paper's "wavelet analysis", which uses no wavelets."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from frailnet.signals.insole.layout import ratio
from frailnet.signals.insole.stance import Parameters
from frailnet.signals.insole.steps import Steps

ENVELOPES: dict[str, Callable[..., np.ndarray]] = {"max": np.max, "sum": np.sum}
WIDTH_AT = 0.3  # of a peak's height
MIN_DIP = 0.03  # of the curve's height; a shallower valley is noise on a single hump
VALLEY_PCT = (20, 80)  # a notch outside is the heel's impact or the toes' last push
ONE_HUMP_PCT = (25, 50, 75)  # where weight acceptance, mid-stance and push-off fall in a two-humped step


@dataclass(frozen=True)
class Humps:
    """First peak, valley and second peak of each curve.

    A curve with one hump is read at 25, 50 and 75% of stance instead. Its "valley" then tends to stand above
    its "peaks", which continues the trend from brisk to slow walking, in which the valley fills in.
    """

    percent: np.ndarray  # (steps, 3), whole numbers
    height: np.ndarray  # (steps, 3)
    single: np.ndarray  # (steps,)


def find_humps(curves: np.ndarray) -> Humps:
    """The valley is the point deepest below the highest points on both of its sides."""
    highest_before = np.maximum.accumulate(curves, axis=1)
    highest_after = np.maximum.accumulate(curves[:, ::-1], axis=1)[:, ::-1]
    dip = (np.minimum(highest_before, highest_after) - curves)[:, VALLEY_PCT[0] : VALLEY_PCT[1] + 1]
    valley = VALLEY_PCT[0] + dip.argmax(axis=1)
    early = np.arange(curves.shape[1]) < valley[:, None]
    first, second = (np.where(side, curves, -np.inf).argmax(axis=1) for side in (early, ~early))
    single = dip.max(axis=1) <= MIN_DIP * curves.max(axis=1)
    percent = np.where(single[:, None], ONE_HUMP_PCT, np.column_stack([first, valley, second]))
    return Humps(percent, np.take_along_axis(curves, percent, axis=1), single)


def shape_parameters(steps: Steps, envelope: str, unit: str) -> Parameters:
    """Fifteen of the envelope: the maximum or the sum over the sensors at each instant."""
    curves = ENVELOPES[envelope](steps.load, axis=2)
    humps = find_humps(curves)
    first, valley, second = humps.height.T
    s_per_pct = steps.stance_s / 100
    widths_pct = [
        (_width(curve[: at[1] + 1], at[0]), _width(curve[at[1] :], at[2] - at[1]))
        for curve, at in zip(curves, humps.percent, strict=True)
    ]
    first_width, second_width = np.transpose(widths_pct) * s_per_pct
    corners_s = np.pad(humps.percent, ((0, 0), (1, 1)), constant_values=(0, 100)) * s_per_pct[:, None]
    corners = np.column_stack([curves[:, 0], humps.height, curves[:, -1]])
    slopes = ratio(np.diff(corners), np.diff(corners_s)).T
    return {
        ("peak_distance", "s"): corners_s[:, 3] - corners_s[:, 1],
        ("first_peak", unit): first,
        ("second_peak", unit): second,
        ("valley", unit): valley,
        ("first_minus_second_peak", unit): first - second,
        ("first_peak_to_valley", "ratio"): ratio(first, valley),
        ("second_peak_to_valley", "ratio"): ratio(second, valley),
        ("first_minus_second_to_valley", "ratio"): ratio(first - second, valley),
        ("first_width", "s"): first_width,
        ("second_width", "s"): second_width,
        ("first_minus_second_width", "s"): first_width - second_width,
        ("slope_strike_to_first_peak", f"{unit}_per_s"): slopes[0],
        ("slope_first_peak_to_valley", f"{unit}_per_s"): slopes[1],
        ("slope_valley_to_second_peak", f"{unit}_per_s"): slopes[2],
        ("slope_second_peak_to_lift", f"{unit}_per_s"): slopes[3],
    }


def _width(hump: np.ndarray, peak: int) -> float:
    """In samples. Where the curve stays above 30% of the peak, the hump's own end bounds it."""
    level = WIDTH_AT * hump[peak]
    width = 0.0
    for flank in (hump[peak::-1], hump[peak:]):
        below = np.flatnonzero(flank < level)
        if len(below) == 0:
            width += len(flank) - 1
        else:
            i = below[0]
            width += i - (level - flank[i]) / (flank[i - 1] - flank[i])
    return width
