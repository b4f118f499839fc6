"""What a few plain facts (age, sex, device) achieve on a model's own folds, and what the model adds."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.linear_model import LogisticRegression

from frailnet.stats.calibration import log_scores
from frailnet.stats.classification import metric_estimate
from frailnet.stats.comparisons import paired_difference
from frailnet.stats.intervals import number, resample_people
from frailnet.stats.metrics import Scored, all_metrics, auc


def design_matrix(facts: pd.DataFrame) -> np.ndarray:
    """Numbers as they are, text as a column per value, and a flag for each missing number."""
    columns = []
    for _, column in facts.items():
        if pd.api.types.is_numeric_dtype(column):
            values = column.to_numpy(dtype=float, na_value=np.nan)
            columns += [values] if np.isfinite(values).all() else [values, ~np.isfinite(values)]
        else:
            codes, names = pd.factorize(column, use_na_sentinel=False)
            columns += [codes == code for code in range(len(names))]
    return np.column_stack(columns).astype(float)


def _fit(x: np.ndarray, label: np.ndarray, new: np.ndarray, classes: int) -> tuple[np.ndarray, np.ndarray]:
    """A class-balanced logistic regression's probabilities for `new`, and its classes x columns weights."""
    known = np.isfinite(x)
    mean = np.where(known, x, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    x, new = (np.where(np.isfinite(values), values - mean, 0) for values in (x, new))
    spread = np.where(x.std(axis=0) > 1e-12, x.std(axis=0), np.inf)
    probability, weights = np.zeros((len(new), classes)), np.zeros((classes, x.shape[1]))
    seen, sizes = np.unique(label, return_counts=True)
    if len(seen) == 1:
        probability[:, seen] = 1
        return probability, weights
    balance = len(label) / (len(seen) * sizes[np.searchsorted(seen, label)])
    with config_context(assume_finite=True, skip_parameter_validation=True):
        model = LogisticRegression(max_iter=1000).fit(x / spread, label, sample_weight=balance)
        probability[:, seen] = model.predict_proba(new / spread)
    weights[seen] = model.coef_ if len(seen) > 2 else np.vstack([-model.coef_, model.coef_]) / 2
    return probability, weights


def _with(scored: Scored, probability: np.ndarray) -> Scored:
    return replace(scored, probability=probability, predicted=probability.argmax(axis=1))


def facts_alone(scored: Scored, visit: np.ndarray, facts: np.ndarray, label: np.ndarray) -> Scored:
    """The baseline's predictions for the rows of `scored`, fitted on the visits outside each fold.

    `facts` and `label` have a row per visit of the cohort, and `visit` gives that row for each of `scored`.
    """
    probability = np.empty_like(scored.probability)
    for test in scored.fold_rows():
        train = np.setdiff1d(np.arange(len(label)), visit[test])
        probability[test], _ = _fit(facts[train], label[train], facts[visit[test]], scored.classes)
    return _with(scored, probability)


def facts_and_model(scored: Scored, facts: np.ndarray, alone: Scored) -> Scored:
    """The baseline given the model's held-out scores as well. `facts` has a row for each of `scored`."""
    both = np.column_stack([log_scores(scored.probability), facts])
    probability = alone.probability.copy()
    for test in scored.fold_rows():
        train = np.flatnonzero(
            (scored.repeat == scored.repeat[test[0]]) & (scored.fold != scored.fold[test[0]])
        )
        joint, weights = _fit(both[train], scored.label[train], both[test], scored.classes)
        # The folds' errors are linked, so a model that is below chance by luck would help if read backwards.
        if np.trace(weights) > 0:
            probability[test] = joint
    return _with(scored, probability)


def against_facts(
    scored: Scored, visit: np.ndarray, facts: pd.DataFrame, label: np.ndarray, *, seed: int
) -> dict[str, Any]:
    """The baseline's AUC, the model's gain over it, and the gain from giving the baseline the model's scores.

    The last needs held-out scores for the training people, so it is None after a single split.
    """
    matrix, counts = design_matrix(facts), resample_people(scored.people, seed)
    alone = facts_alone(scored, visit, matrix, label)
    draws, people, refitted = auc(alone, counts), scored.people, scored.refitted
    result = {
        "columns": [str(name) for name in facts.columns],
        "auc": metric_estimate("auc", draws, scored, refitted=refitted),
        "balanced_accuracy": number(all_metrics(alone, alone.once_each)["balanced_accuracy"][0]),
        "difference": paired_difference(auc(scored, counts), draws, people, refitted=refitted),
        "combined_auc": None,
        "added": None,
    }
    if all(repeat.refitted for repeat in scored.repeats()):
        combined = auc(facts_and_model(scored, matrix[visit], alone), counts)
        result["combined_auc"] = metric_estimate("auc", combined, scored, refitted=True)
        result["added"] = paired_difference(combined, draws, people, refitted=True)
    return result


def is_gain(difference: dict[str, Any] | None) -> bool:
    """Whether a paired difference's whole interval lies above 0."""
    return bool(difference and difference["low"] is not None and difference["low"] > 0)
