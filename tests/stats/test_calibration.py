import numpy as np
import pytest
from scipy.special import softmax

from frailnet.errors import FrailnetError
from frailnet.stats.calibration import calibrate, fit_calibration
from frailnet.stats.metrics import Scored


def scored_from(probability, label):
    person = np.arange(len(label))
    return Scored(person, label, probability.argmax(axis=1), probability, 0 * person, 0 * person, len(label))


@pytest.mark.parametrize("classes", [2, 3])
def test_a_known_distortion_is_undone(classes):
    rng = np.random.default_rng(0)
    logits = rng.normal(0, 0.7, size=(5000, classes))
    truth, raw = softmax(logits, axis=1), softmax(2 * logits + np.arange(classes), axis=1)
    stored = fit_calibration(scored_from(raw, rng.multinomial(1, truth).argmax(axis=1)))
    assert np.abs(calibrate(stored, raw) - truth).mean() < 0.015


def test_a_backwards_model_is_flattened_to_the_prevalence_and_not_reversed():
    raw = np.array([[0.1, 0.9]] * 60 + [[0.9, 0.1]] * 20)
    risk = calibrate(fit_calibration(scored_from(raw, np.repeat([0, 1], [60, 20]))), raw)[:, 1]
    assert risk == pytest.approx(0.25, abs=0.02)
    assert risk[0] > risk[-1]


@pytest.mark.parametrize("stored", [{}, {"slope": -1, "offsets": [0, 0]}, {"slope": 1, "offsets": [0]}])
def test_a_damaged_calibration_is_refused(stored):
    with pytest.raises(FrailnetError, match="slope"):
        calibrate(stored, np.array([[0.5, 0.5]]))
