"""Proportional-odds regression (McCullagh 1980) with a ridge penalty, as a scikit-learn estimator."""

from typing import Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit
from sklearn.base import BaseEstimator, ClassifierMixin


class ProportionalOdds(ClassifierMixin, BaseEstimator):
    """One score for all classes, cut at rising thresholds. `C` is as in LogisticRegression."""

    def __init__(self, C: float = 1.0, random_state: int | None = None) -> None:
        self.C, self.random_state = C, random_state

    def fit(self, x: np.ndarray, y: np.ndarray, sample_weight: np.ndarray | None = None) -> Self:
        self.classes_, rank = np.unique(y, return_inverse=True)
        weights = np.ones(len(y)) if sample_weight is None else sample_weight
        self.n_features_in_, cuts = x.shape[1], len(self.classes_) - 1

        def objective(parameters: np.ndarray) -> tuple[float, np.ndarray]:
            coef, steps = parameters[:-cuts], parameters[-cuts:]
            edges, score = np.concatenate([[-np.inf], np.cumsum(steps), [np.inf]]), x @ coef
            upper, lower = expit(edges[rank + 1] - score), expit(edges[rank] - score)
            likelihood = np.maximum(upper - lower, 1e-12)
            by_upper, by_lower = (weights * p * (1 - p) / likelihood for p in (upper, lower))
            by_edge = np.bincount(rank, by_lower, cuts + 2) - np.bincount(rank + 1, by_upper, cuts + 2)
            gradient = [x.T @ (by_upper - by_lower) + coef / self.C, np.cumsum(by_edge[cuts:0:-1])[::-1]]
            return -weights @ np.log(likelihood) + coef @ coef / (2 * self.C), np.concatenate(gradient)

        thresholds = logit(np.cumsum(np.bincount(rank, weights))[:-1] / weights.sum())
        start = np.concatenate([np.zeros(x.shape[1]), np.diff(thresholds, prepend=0)])
        bounds = [(None, None)] * (x.shape[1] + 1) + [(1e-6, None)] * (cuts - 1)
        found = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds).x
        self.coef_, self.thresholds_ = found[None, :-cuts], np.cumsum(found[-cuts:])
        return self

    def predict_proba(self, x: np.ndarray) -> np.ndarray:
        return np.diff(expit(self.thresholds_ - x @ self.coef_.T), prepend=0, append=1)
