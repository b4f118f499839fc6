"""Pooling several models' opinions, with weights learned from predictions made without each person."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax


def evidence(probabilities: np.ndarray) -> np.ndarray:
    """Log probabilities about their mean. NaN, for a model with no opinion, becomes no evidence."""
    logs = np.log(np.clip(probabilities, 0.01, 1))
    return np.nan_to_num(logs - logs.mean(axis=-1, keepdims=True))


def pool(opinions: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Models x rows x classes of evidence to rows x classes of probability."""
    return softmax(np.tensordot(weights, opinions, 1), axis=-1)


def fit_weights(
    opinions: np.ndarray, labels: np.ndarray, people: np.ndarray, prior: np.ndarray, pull: float
) -> np.ndarray:
    """Weights of zero or more that minimise log loss, pulled toward `prior`.

    `people` is each row's share of a person. The loss grows with the cohort and the pull does not, so a
    small cohort, whose choice would be mostly noise, stays near the prior.
    """
    truth = np.eye(opinions.shape[-1])[labels]

    def objective(weights: np.ndarray) -> tuple[float, np.ndarray]:
        logs = log_softmax(np.tensordot(weights, opinions, 1), axis=-1)
        gradient = np.einsum("r,rc,mrc->m", people, np.exp(logs) - truth, opinions)
        away = weights - prior
        return -people @ (logs * truth).sum(axis=1) + pull * away @ away / 2, gradient + pull * away

    # A weight stays above zero, so that someone whose only sensor is a weak one is still ranked by it.
    return minimize(objective, prior, jac=True, method="L-BFGS-B", bounds=[(0.01, None)] * len(prior)).x
