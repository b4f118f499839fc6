import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

from frailnet.models import logistic_path
from frailnet.models.preparation import Preparation


@pytest.mark.parametrize(("classes", "features"), [(2, 5), (2, 80), (3, 12)])
def test_the_path_is_scikit_learns_at_every_penalty(classes, features):
    rng, labels, strengths = np.random.default_rng(0), np.arange(60) % classes, [0.003, 0.1, 10]
    x, weights = rng.normal(size=(60, features)) + 0.3 * labels[:, None], rng.uniform(0.5, 2, 60)
    new = rng.normal(size=(9, features))
    fitted = [LogisticRegression(C=c, tol=1e-8, max_iter=999).fit(x, labels, weights) for c in strengths]
    expected = np.array([model.predict_proba(new) for model in fitted])
    assert logistic_path.probabilities(x, labels, weights, new, strengths) == pytest.approx(
        expected, abs=1e-3
    )


@pytest.mark.parametrize("params", [{"C": np.inf}, {"C": 1, "l1_ratio": 1}, {"C": 1, "fit_intercept": False}])
def test_other_logistic_regressions_are_left_to_scikit_learn(params):
    assert logistic_path.applies("logreg", [{"C": 1}], 5, 2)
    assert not logistic_path.applies("logreg", [{"C": 1}, params], 5, 2)


def test_preparation_clips_at_numpys_quantiles():
    rng = np.random.default_rng(0)
    values = np.where(rng.random((37, 4)) < 0.3, np.nan, rng.normal(size=(37, 4)))
    fitted = Preparation.fit(pd.DataFrame(values), clip=0.1)
    expected = np.nanquantile(values, [0.1, 0.5, 0.9], axis=0)
    assert np.array([fitted.low, fitted.median, fitted.high]) == pytest.approx(expected)
