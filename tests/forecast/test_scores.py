import numpy as np
import pandas as pd
import pytest

from frailnet.stats.alerts import Tolerance, alert_stretches
from frailnet.stats.forecast import error_sums, summarise


def predictions(errors, **columns):
    errors = np.array(errors, dtype=float)
    rows = {"subject": "a", "visit": "1", "recording": 1, "time": 30.0 * np.arange(len(errors)), "clock": ""}
    rows |= {"actual": 70 + errors, "predicted": 70.0, "tolerance": 5.0, "activity": 0.0}
    rows |= {"persistence": 70 - errors, "last_reading": 70 + errors / 2, "ridge": 70.0}
    return pd.DataFrame(rows | columns)


def test_scores_match_hand_worked_values():
    training = error_sums(pd.Series([1.0, -3.0])).groupby(np.array(["a", "a"])).sum()
    table = predictions([1, -1, 2, 6], subject=list("aaab"))
    summary = summarise(table, seed=0, refitted=False, training=training)
    expected = {
        "mae": 2.5,
        "rmse": 10.5**0.5,
        "error_variance": 26 / 3,
        "persistence_mae": 5,
        "mae_gain_over_persistence": 0.5,
        "rmse_gain_over_last_reading": -1,
        "alert_rate": 0.25,
        "train_mae": 2,
        "train_error_variance": 8,
    }
    assert {name: summary["metrics"][name]["value"] for name in expected} == pytest.approx(expected)
    assert [person["metrics"]["mae"]["value"] for person in summary["per_person"]] == pytest.approx(
        [4 / 3, 6]
    )
    assert summary["verdict"]["beats"] == {"persistence": True, "last_reading": False, "ridge": False}


def test_one_persons_interval_is_about_the_textbook_one_for_independent_errors():
    errors = np.random.default_rng(0).normal(0, 4, 2000)
    mae = summarise(predictions(errors), seed=0, refitted=True)["metrics"]["mae"]
    assert mae["high"] - mae["low"] == pytest.approx(2 * 1.96 * np.abs(errors).std() / 2000**0.5, rel=0.2)


def test_the_false_alarm_rate_holds_in_calm_and_in_restless_bins():
    rng = np.random.default_rng(0)
    spreads = rng.choice([1.0, 7.0], (60_000, 1))
    errors = rng.laplace(0, (1 + spreads[:, 0]) / 2)
    tolerance = Tolerance.calibrate(errors[:20_000], spreads[:20_000], 0.02)
    alarms = pd.Series(np.abs(errors) > tolerance(spreads))[20_000:]
    assert alarms.groupby(spreads[20_000:, 0]).mean().tolist() == pytest.approx([0.02, 0.02], abs=0.005)


def test_a_stretch_ends_at_a_gap_a_turn_or_another_person():
    times = [0, 30, 60, 90, 300, 330, 360]
    table = predictions([5, 6, 9, -8, -7, -6, -6], time=times, subject=list("aaaaaab"))
    found = alert_stretches(table, 30)[["subject", "start", "end", "direction", "error"]]
    assert found.to_numpy().tolist() == [
        ["a", 30, 90, "above", 9],
        ["a", 90, 120, "below", -8],
        ["a", 300, 360, "below", -7],
        ["b", 360, 390, "below", -6],
    ]
    assert alert_stretches(predictions([1, 2]), 30).empty
