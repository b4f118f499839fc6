"""A forecast's errors beside those of its baselines, overall and per person."""

from typing import Any

import numpy as np
import pandas as pd

from frailnet.stats.alerts import is_alert
from frailnet.stats.intervals import Estimate, estimate, resample_people

BASELINES = {
    "persistence": "persistence",
    "last_reading": "the last single reading",
    "ridge": "ridge regression",
}
"""Columns of the predictions, with their names in prose."""
# Neighbouring errors are alike, so one person's bins are resampled in stretches of this many.
STRETCH_BINS = 20
_POSITIVE = (0, np.inf)


def error_sums(errors_bpm: pd.Series) -> pd.DataFrame:
    """Per bin, the terms whose sums give MAE, RMSE and variance."""
    return pd.DataFrame(
        {"bins": 1, "signed": errors_bpm, "absolute": errors_bpm.abs(), "squared": errors_bpm**2}
    )


def summarise(
    predictions: pd.DataFrame, *, seed: int, refitted: bool, training: pd.DataFrame | None = None
) -> dict[str, Any]:
    """The `metrics`, `per_person` and `verdict` of metrics.json. Every bin counts the same.

    `training` is `error_sums` over the bins that models were fitted to, added up by person.
    """
    per_person = {
        subject: _scores(own, _stretches(own), seed, refitted=False)
        for subject, own in predictions.groupby("subject", sort=False)
    }
    alone = len(per_person) == 1
    units = _stretches(predictions) if alone else predictions["subject"]
    metrics = _scores(predictions, units, seed, refitted=refitted and not alone)
    if training is not None:
        metrics |= _training_scores(training, seed)
        for subject in training.index.intersection(list(per_person)):
            per_person[subject] |= _training_scores(training.loc[[subject]], seed)
    beats = {name: (metrics[f"mae_gain_over_{name}"]["low"] or 0) > 0 for name in BASELINES}
    bins = first_repeat(predictions)["subject"].value_counts()
    return {
        "bins": int(bins.sum()),
        "resampled": "stretches" if alone else "people",
        "metrics": metrics,
        "per_person": [
            {"subject": subject, "bins": int(bins.get(subject, 0)), "metrics": scores}
            for subject, scores in per_person.items()
        ],
        "verdict": {
            "beats_chance": beats["persistence"],
            "beats_baseline": beats["last_reading"],
            "beats": beats,
            "sentences": [_against(name, metrics[f"mae_gain_over_{key}"]) for key, name in BASELINES.items()],
        },
    }


def first_repeat(predictions: pd.DataFrame) -> pd.DataFrame:
    return predictions[predictions["repeat"] == 1] if "repeat" in predictions else predictions


def _against(baseline: str, gain: Estimate) -> str:
    if gain["value"] is None or gain["low"] is None or gain["high"] is None:
        return (
            f"There is too little data, or too little change in it, to compare the forecast with {baseline}."
        )
    if gain["low"] > 0:
        return f"The forecast beats {baseline}: its error is {gain['value']:.0%} lower."
    if gain["high"] < 0:
        return f"The forecast is worse than {baseline}: its error is {-gain['value']:.0%} higher."
    return f"The forecast cannot be told apart from {baseline}."


def _stretches(own: pd.DataFrame) -> pd.Series:
    """A bin stays in the same stretch in every repeat."""
    return own.groupby(own["repeat"] if "repeat" in own else own["subject"]).cumcount() // STRETCH_BINS


def _errors(sums: pd.DataFrame, counts: np.ndarray) -> dict[str, np.ndarray]:
    """Each error measure in each resample of the rows of `sums`."""
    bins, signed, absolute, squared = sums[["bins", "signed", "absolute", "squared"]].to_numpy().T @ counts
    return {
        "mae": absolute / bins,
        "rmse": np.sqrt(squared / bins),
        "error_variance": (squared - signed**2 / bins) / np.maximum(bins - 1, 1),
    }


def _scores(predictions: pd.DataFrame, units: pd.Series, seed: int, *, refitted: bool) -> dict[str, Estimate]:
    count = units.nunique()
    counts = resample_people(count, seed)

    def errors_of(column: str) -> dict[str, np.ndarray]:
        return _errors(error_sums(predictions["actual"] - predictions[column]).groupby(units).sum(), counts)

    def within(draws: np.ndarray, limits: tuple[float, float]) -> Estimate:
        return estimate(draws, count, refitted=refitted, limits=limits)

    own = errors_of("predicted")
    scores = {name: within(draws, _POSITIVE) for name, draws in own.items()}
    for baseline in BASELINES:
        theirs = errors_of(baseline)
        for name in ("mae", "rmse"):
            scores[f"{baseline}_{name}"] = within(theirs[name], _POSITIVE)
            gain = 1 - own[name] / np.where(theirs[name] > 1e-9, theirs[name], np.nan)
            scores[f"{name}_gain_over_{baseline}"] = within(gain, (-np.inf, 1))
    alerts = is_alert(predictions).groupby(units)
    rate = alerts.sum().to_numpy() @ counts / (alerts.size().to_numpy() @ counts)
    scores["alert_rate"] = estimate(rate, count, refitted=refitted, share_of=len(first_repeat(predictions)))
    return scores


def _training_scores(sums: pd.DataFrame, seed: int) -> dict[str, Estimate]:
    errors = _errors(sums, resample_people(len(sums), seed))
    return {
        f"train_{name}": estimate(errors[name], len(sums), refitted=False, limits=_POSITIVE)
        for name in ("mae", "error_variance")
    }
