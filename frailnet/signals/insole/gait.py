"""Measures of gait beyond the paper's: rhythm, loading in body weights, and how the foot rolls over.

The paper's features are in the sensors' unit, so they carry the person's weight and the insole's gain, and
they favour the left foot. These are free of both, and treat the feet alike.
"""

import numpy as np

from frailnet.signals.insole.layout import Layout, Sole, ratio
from frailnet.signals.insole.shape import find_humps
from frailnet.signals.insole.stance import Parameters
from frailnet.signals.insole.steps import STANCE_PCT, Steps, Walk, at_percent

EDGE_PCT = 10  # the first and last tenth of stance: loading and unloading


def body_weight(walk: Walk) -> float:
    """In the sensors' unit: over steady walking, the feet together carry the body's weight on average."""
    return float(walk.trial.load.sum(axis=(0, 2))[walk.steady].mean())


def rhythm_parameters(steps: Steps) -> Parameters:
    stride_s = steps.next_strike_s - steps.strike_s
    swing_s = steps.next_strike_s - steps.lift_s
    return {
        ("stride_time", "s"): stride_s,
        ("swing_time", "s"): swing_s,
        ("swing_share", "pct"): 100 * swing_s / stride_s,
        # 50 when the other foot lands exactly half way through the stride.
        ("step_phase", "pct"): 100 * (steps.other_strike_s - steps.strike_s) / stride_s,
    }


def loading_parameters(steps: Steps, weight: float) -> Parameters:
    """The foot's total load, in body weights. Brisk walking has high peaks and a deep valley."""
    force = steps.load.sum(axis=2) / weight
    humps = find_humps(force)
    first, valley, second = humps.height.T
    edge_s = steps.stance_s * EDGE_PCT / 100
    return {
        ("weight_acceptance", "bw"): first,
        ("mid_stance", "bw"): valley,
        ("push_off", "bw"): second,
        ("valley_depth", "bw"): (first + second) / 2 - valley,
        ("loading_rate", "bw_per_s"): (force[:, EDGE_PCT] - force[:, 0]) / edge_s,
        ("unloading_rate", "bw_per_s"): (force[:, -1 - EDGE_PCT] - force[:, -1]) / edge_s,
    }


def rollover_parameters(steps: Steps, sole: Sole) -> Parameters:
    """How far and how fast the load travels from heel to toe. A flat-footed step has little of either."""
    assert steps.cop is not None
    y = steps.cop[..., 1]
    start, end = steps.percent(steps.other_lift_s), steps.percent(steps.other_strike_s)
    single_length = at_percent(y, end) - at_percent(y, start)
    moves = np.diff(y, axis=1)
    return {
        ("landing_y", sole.unit): y[:, :EDGE_PCT].mean(axis=1),
        ("leaving_y", sole.unit): y[:, -EDGE_PCT:].mean(axis=1),
        ("single_support_line", sole.unit): single_length,
        ("rollover_speed", f"{sole.unit}_per_s"): ratio(single_length, (end - start) / 100 * steps.stance_s),
        ("backward_travel", sole.unit): np.clip(-moves, 0, None).sum(axis=1),
    }


def region_parameters(steps: Steps, layout: Layout, weight: float) -> Parameters:
    """The load behind the midfoot, at it, and ahead of it. Sensors count by where they are, not by number."""
    assert layout.positions is not None
    y = layout.positions[:, 1]
    along = np.nan_to_num(ratio(y - y.min(), np.ptp(y)))
    force = steps.load / weight
    impulse = np.trapezoid(force, STANCE_PCT, axis=1)
    parameters: Parameters = {}
    regions = {
        "rearfoot": along < 1 / 3,
        "midfoot": (along >= 1 / 3) & (along < 2 / 3),
        "forefoot": along >= 2 / 3,
    }
    for region, sensors in regions.items():
        if sensors.any():
            parameters[f"{region}_peak", "bw"] = force[..., sensors].sum(axis=2).max(axis=1)
            parameters[f"{region}_share", "pct"] = 100 * ratio(
                impulse[:, sensors].sum(axis=1), impulse.sum(axis=1)
            )
    return parameters


def consistency_parameters(steps: Steps) -> Parameters:
    """How far each step's load, over all sensors and the whole stance, is from the foot's average step."""
    usual = steps.load.mean(axis=0)
    distance = np.linalg.norm(steps.load - usual, axis=(1, 2))
    return {("pattern_deviation", "pct"): 100 * ratio(distance, float(np.linalg.norm(usual)))}


def one_hump_share(walk: Walk) -> float:
    """The percentage of steps whose total load has a single hump."""
    return 100 * float(np.mean([find_humps(foot.load.sum(axis=2)).single.mean() for foot in walk.feet]))
