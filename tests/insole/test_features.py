from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from frailnet.errors import FrailnetError
from frailnet.signals.insole import gait
from frailnet.signals.insole.features import (
    EITHER_FOOT,
    PAPER,
    family_of,
    step_parameters,
    summarise,
    walk_features,
)
from frailnet.signals.insole.layout import PRESETS, Layout, Sole, centre_of_pressure
from frailnet.signals.insole.shape import shape_parameters
from frailnet.signals.insole.spectrum import spectrum_features
from frailnet.signals.insole.stance import cop_parameters, peak_parameters, phase_parameters
from frailnet.signals.insole.steps import STANCE_PCT, Steps, find_steps
from frailnet.signals.insole.sway import ellipse_area, standing_cop, sway_features
from frailnet.signals.insole.trial import Trial

LAYOUT = PRESETS["anzai"]


def curve(corners):
    return np.interp(STANCE_PCT, list(corners), list(corners.values()))


def step(*sensors, cop=None):
    """A stance from 1 to 1.8 s in a stride of 1.25 s. The other foot is in the air from 20 to 75% of it."""
    times = [np.array([value]) for value in (1.0, 1.8, 2.25, 1.16, 1.6)]
    load = np.column_stack([curve(corners) for corners in sensors or [{0: 1}]])[None]
    return Steps(*times, load, None if cop is None else np.column_stack([curve(axis) for axis in cop])[None])


def values(parameters):
    return {name: value[0] for (name, _), value in parameters.items()}


@pytest.fixture(scope="module")
def limp(walk_of):
    """A walk with uneven steps, whose left foot stays down longer and whose right is loaded less."""
    rng = np.random.default_rng(0)
    left = [(0.5 + 1.2 * i + rng.uniform(-0.01, 0.01), rng.uniform(0.81, 0.83)) for i in range(14)]
    right = [(at + 0.62, rng.uniform(0.74, 0.76)) for at, _ in left]
    feet = walk_of(left, right)
    return feet[0], feet[1] * np.linspace(0.7, 1.0, 7)


def walk(left, right, rate=100, layout=LAYOUT):
    return find_steps(Trial.from_samples(left, right, rate), layout)


def only(family, features):
    return {name: value for name, value in features.items() if family_of(name) == family}


def test_peaks_and_areas():
    found = values(peak_parameters(step({0: 0, 20: 300, 60: 0}, {0: 0}), ("heel", "arch"), "N"))
    assert found == approx(
        {"heel_max": 300, "heel_time_of_max": 20, "heel_area": 300 * 60 / 2}
        | {"arch_max": 0, "arch_time_of_max": np.nan, "arch_area": 0},
        nan_ok=True,
    )


def test_centre_of_pressure_is_the_weighted_position():
    found = centre_of_pressure(np.array([[3.0, 1.0], [0, 0]]), np.array([[0, 0], [8, 100]]))
    assert found == approx(np.array([[2, 25], [np.nan, np.nan]]), nan_ok=True)


def test_the_path_of_one_foot():
    path = step(cop=({0: 0, 50: 20, 100: 0}, {0: 30, 100: 230}))
    assert values(cop_parameters(path, Sole(111, 180, 50, "mm"))) == approx(
        {
            "x_min": 0,
            "x_max": 20,
            "x_range": 20,
            "y_min": 30,
            "y_max": 230,
            "y_range": 200,
            "x_single_support_start": 8,
            "y_single_support_start": 70,
            "x_single_support_end": 10,
            "y_single_support_end": 180,
            "x_at_midfoot": 16.2,
            "x_at_forefoot": 10,
            "excursion_index": 20,
        }
    )


def test_a_path_that_stops_short_of_the_forefoot_is_read_where_it_comes_nearest():
    path = step(cop=({0: 0, 100: 10}, {0: 30, 90: 150, 100: 140}))
    assert values(cop_parameters(path, Sole(110, 180, 50, "mm")))["x_at_forefoot"] == approx(9)


def test_phases():
    assert values(phase_parameters(step())) == approx({"stance_time": 0.8, "double_support": 20 + 25})


def test_the_shape_of_two_humps():
    found = values(shape_parameters(step({0: 0, 20: 600, 50: 100, 80: 500, 100: 0}), "max", "N"))
    # 180 N is passed at 6 and 45.2% of stance, and 150 N at 53.75 and 94%.
    assert found == approx(
        {
            "peak_distance": 0.48,
            "first_peak": 600,
            "second_peak": 500,
            "valley": 100,
            "first_minus_second_peak": 100,
            "first_peak_to_valley": 6,
            "second_peak_to_valley": 5,
            "first_minus_second_to_valley": 1,
            "first_width": 0.392 * 0.8,
            "second_width": 0.4025 * 0.8,
            "first_minus_second_width": -0.0105 * 0.8,
            "slope_strike_to_first_peak": 600 / 0.16,
            "slope_first_peak_to_valley": -500 / 0.24,
            "slope_valley_to_second_peak": 400 / 0.24,
            "slope_second_peak_to_lift": -500 / 0.16,
        }
    )


@pytest.mark.parametrize(("envelope", "valley"), [("max", 200), ("sum", 400)])
def test_the_envelope_is_the_maximum_or_the_sum(envelope, valley):
    heel, toe = {0: 0, 20: 600, 50: 200, 80: 0}, {20: 0, 50: 200, 80: 500, 100: 0}
    found = values(shape_parameters(step(heel, toe), envelope, "N"))
    assert found["valley"] == approx(valley)
    assert found["first_width"] == approx((50 - 6) * 0.008)  # bounded by the valley


def test_one_hump_is_read_at_the_quarters_of_stance():
    found = values(shape_parameters(step({0: 0, 40: 600, 100: 0}), "max", "N"))
    heights = [found[name] for name in ("first_peak", "valley", "second_peak")]
    assert heights == approx([375, 500, 250])
    assert found["peak_distance"] == approx(0.4)
    assert found["first_width"] == approx((50 - 7.5) * 0.008)
    assert found["slope_valley_to_second_peak"] == approx(-250 / 0.2)
    assert np.isfinite(list(found.values())).all()


def test_the_spectrum_of_two_tones():
    times = np.arange(3000) / 100
    total = 700 + 30 * np.sin(2 * np.pi * 4 * times) + 10 * np.sin(2 * np.pi * 8 * times)
    total[1000:1400] = 0  # not steady, so not seen
    mean, sd, power, frequency = spectrum_features(total, total > 0, 100, "N").values()
    # A tone's power is half its amplitude squared, and a Hann window spreads it 1:4:1 over bins of 0.5 Hz.
    bins = np.r_[np.outer([450, 50], [1, 4, 1]).ravel() / 6 / 0.5, np.zeros(11)]
    assert [mean, sd, power, frequency] == approx([1000 / 17, bins.std(ddof=1), 500, 4.4])


def test_sway_round_a_circle():
    angle = 2 * np.pi * 0.5 * np.arange(4000) / 100
    found = sway_features(3 * np.column_stack([np.cos(angle), np.sin(angle)]), 100, "mm")
    # The variance is 9 / 2 on each axis, and 5.991 is the 95% point of chi-squared with two degrees.
    assert list(found.values()) == approx([6, 6, 3 * np.pi, np.pi * 5.991 * 4.5], rel=2e-3)


def test_the_ellipse_holds_95_percent_of_a_normal_cloud():
    cloud = np.random.default_rng(0).normal(size=(20000, 2))
    radius = np.quantile(np.hypot(*cloud.T), 0.95)
    assert ellipse_area(cloud @ [[2, 1], [0, 3]]) == approx(6 * np.pi * radius**2, rel=0.02)


def standing(seconds):
    left, right = np.zeros((2, seconds * 100, 7))
    left[:, 0], right[:, 3] = 100, 300
    left[0, 1] = right[0, 1] = 1
    return left, right


def test_standing_joins_the_feet_over_the_last_45_s():
    cop = standing_cop(Trial.from_samples(*standing(60), 100), LAYOUT)
    # The left heel is at (-95, 30), and the right lateral forefoot, with three times the load, at (125, 165).
    assert cop == approx(np.tile([70, 131.25], (4500, 1)))


def test_standing_too_briefly_or_on_a_dead_insole_is_refused():
    left, right = standing(15)
    with pytest.raises(FrailnetError, match="no sensor of the right foot changes"):
        standing_cop(Trial.from_samples(left, np.ones_like(right), 100), LAYOUT)
    left[700:800] = np.nan
    with pytest.raises(FrailnetError, match=r"7\.0 s on both feet"):
        standing_cop(Trial.from_samples(left, right, 100), LAYOUT)


def test_the_measures_beyond_the_paper():
    heel, toe = {0: 0, 20: 600, 50: 200, 80: 0}, {20: 0, 50: 200, 80: 500, 100: 0}
    one = step(heel, toe, cop=({0: 0}, {0: 0, 90: 90, 100: 80}))
    layout = Layout.at([[0, 0], [0, 100]], "mm")
    found = step_parameters(one, layout, weight=500, unit="N")["gait"]
    assert values(found) == approx(
        {"stride_time": 1.25, "swing_time": 0.45, "swing_share": 36, "step_phase": 48}
        | {"weight_acceptance": 1.2, "mid_stance": 0.8, "push_off": 1, "valley_depth": 0.3}
        | {"loading_rate": 0.6 / 0.08, "unloading_rate": 0.5 / 0.08, "pattern_deviation": 0}
        | {"landing_y": 4.5, "leaving_y": 84.5, "single_support_line": 55, "rollover_speed": 55 / 0.44}
        | {"backward_travel": 10, "rearfoot_peak": 1.2, "forefoot_peak": 1}
        | {"rearfoot_share": 100 * 21000 / 39500, "forefoot_share": 100 * 18500 / 39500}
    )
    two = replace(one, load=np.concatenate([0.9 * one.load, 1.1 * one.load]))
    assert values(gait.consistency_parameters(two)) == approx({"pattern_deviation": 10})


def test_summaries_skip_steps_without_the_parameter():
    left, right = {("a", "s"): np.array([1, np.nan, 3])}, {("a", "s"): np.array([5.0, 7])}
    assert summarise(left, right, PAPER | EITHER_FOOT) == approx(
        {"a_left_mean_s": 2, "a_left_sd_s": 2**0.5, "a_both_sd_s": (20 / 3) ** 0.5}
        | {"a_left_minus_right_s": -4, "a_mean_s": 4, "a_sd_s": 2**0.5, "a_asymmetry_s": 4}
    )
    assert np.isnan(list(summarise({("a", "s"): np.array([np.nan])}, right, EITHER_FOOT).values())).all()


def test_the_walk_gives_178_of_the_papers_182(limp):
    features = walk_features(walk(*limp), LAYOUT, "N")
    sizes = Counter(map(family_of, features))
    assert sizes == {"spectrum": 4, "peaks": 84, "cop": 52, "phase": 8, "shape": 30, "gait": 67}
    assert np.isfinite(list(features.values())).all()


def test_without_positions_there_is_no_path(limp):
    layout = Layout.numbered(7)
    assert "cop" not in map(family_of, walk_features(walk(*limp, layout=layout), layout, "N"))


def test_swapping_and_mirroring_the_feet_swaps_the_step_parameters(limp):
    # Each foot's x points to its own outer edge, so swapping the columns also mirrors the feet.
    straight, swapped = walk(*limp), walk(*limp[::-1])
    for foot, mirrored in zip(straight.feet, swapped.feet[::-1], strict=True):
        expected, found = (step_parameters(steps, LAYOUT, 700, "N") for steps in (foot, mirrored))
        for family, parameters in expected.items():
            for name, per_step in parameters.items():
                assert found[family][name] == approx(per_step), name
    before, after = (walk_features(one, LAYOUT, "N") for one in (straight, swapped))
    assert before["phase_stance_time_left_minus_right_s"] == approx(0.07 * 0.96, abs=0.01)
    assert after["phase_stance_time_left_minus_right_s"] == approx(-0.07 * 0.96, abs=0.01)
    assert only("gait", after) == approx(only("gait", before))


@pytest.mark.parametrize("first", [0, 1])
def test_halving_the_rate_leaves_durations_within_a_sample(limp, first):
    full, half = walk(*limp), walk(limp[0][first::2], limp[1][first::2], 50)
    for fine, coarse in zip(full.feet, half.feet, strict=True):
        expected, found = (step_parameters(steps, LAYOUT, 700, "N") for steps in (fine, coarse))
        for family in ("phase", "gait"):
            for name, per_step in expected[family].items():
                if name[1] == "s":
                    assert found[family][name] == approx(per_step, abs=1 / 100), name
    expected, found = (only("shape", walk_features(one, LAYOUT, "N")) for one in (full, half))
    for name in expected:
        if name.endswith(("mean_s", "sd_s")):
            assert found[name] == approx(expected[name], abs=1 / 50), name


@given(gain=st.floats(1e-3, 1e3))
def test_the_measures_beyond_the_paper_ignore_weight_and_gain(limp, gain):
    scaled = only("gait", walk_features(walk(gain * limp[0], gain * limp[1]), LAYOUT, "N"))
    assert scaled == approx(only("gait", walk_features(walk(*limp), LAYOUT, "N")), abs=1e-6)
