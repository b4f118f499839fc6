"""How far heart rate may leave its forecast, and the stretches in which it goes further."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

RECORDING = ["subject", "visit", "recording"]
"""The columns of a forecast's predictions that name one recording."""
# Devices report whole beats a minute, so a smaller miss means nothing.
LEAST_TOLERANCE_BPM = 1.0


@dataclass(frozen=True)
class Tolerance:
    """`steady_bpm` times the product of (1 + spread) ** power, over measures of the rate's recent spread.

    One figure for all would fall silent in calm people and ring all day in restless ones.
    """

    steady_bpm: float
    powers: list[float]

    @classmethod
    def calibrate(cls, errors_bpm: np.ndarray, spreads_bpm: np.ndarray, false_alarm_rate: float) -> Self:
        """The tolerance that `false_alarm_rate` of further errors like these would exceed."""
        from sklearn.linear_model import GammaRegressor

        sizes = np.abs(errors_bpm)
        # Gamma regression needs sizes above zero; the penalty keeps a short recording near one figure.
        fit = GammaRegressor(alpha=10 / len(sizes)).fit(np.log1p(spreads_bpm), sizes + 0.1)
        powers = fit.coef_.clip(min=0)
        scores = np.sort(sizes / np.exp(np.log1p(spreads_bpm) @ powers))
        rank = math.ceil((len(scores) + 1) * (1 - false_alarm_rate))
        return cls(float(scores[min(rank, len(scores)) - 1]), powers.tolist())

    def __call__(self, spreads_bpm: np.ndarray) -> np.ndarray:
        if not self.powers:
            return np.full(len(spreads_bpm), self.steady_bpm)
        widened = self.steady_bpm * np.exp(np.log1p(spreads_bpm) @ self.powers)
        return np.maximum(widened, LEAST_TOLERANCE_BPM)


def is_alert(predictions: pd.DataFrame) -> pd.Series:
    return (predictions["actual"] - predictions["predicted"]).abs() > predictions["tolerance"]


def describe_alerts(
    predictions: pd.DataFrame, stretches: int, false_alarm_rate: float | None, calibrated_on: int
) -> dict[str, Any]:
    """The `alerts` of metrics.json. `false_alarm_rate` is None where the tolerance was set in bpm."""
    flagged, usual_bpm = is_alert(predictions), float(predictions["tolerance"].median())
    sentences = [f"Alerts: {stretches} in alerts.csv, covering {flagged.mean():.1%} of the bins."]
    if false_alarm_rate is None:
        sentences.append(f"The tolerance was set to {usual_bpm:g} bpm.")
    else:
        sentences.append(
            f"The tolerance, {usual_bpm:.0f} bpm at the median, was calibrated for "
            f"{100 * false_alarm_rate:g}% false alarms on {calibrated_on:,} training bins."
        )
        if (calibrated_on + 1) * false_alarm_rate < 1:
            sentences.append("Those are too few for so low a rate: expect more.")
    sentences.append("A one-step forecast follows a slow rise, so only sudden changes raise an alert.")
    return {
        "stretches": stretches,
        "bins": int(flagged.sum()),
        "false_alarm_rate_asked": false_alarm_rate,
        "median_tolerance_bpm": usual_bpm,
        "sentences": sentences,
    }


def alert_stretches(predictions: pd.DataFrame, bin_s: float) -> pd.DataFrame:
    """A row for each run of adjacent bins beyond the tolerance on one side, described by its worst bin."""
    flagged = predictions[is_alert(predictions)].reset_index(drop=True)
    error = flagged["actual"] - flagged["predicted"]
    flagged = flagged.assign(error=error, direction=np.where(error > 0, "above", "below"))
    keys = flagged[[*RECORDING, "direction"]]
    begins = keys.ne(keys.shift()).any(axis=1) | ~np.isclose(flagged["time"].diff(), bin_s)
    stretch = begins.cumsum()
    first = flagged[begins].reset_index(drop=True)
    worst = flagged.loc[error.abs().groupby(stretch).idxmax()].reset_index(drop=True)
    bins = flagged.groupby(stretch).size().to_numpy()
    return first[RECORDING].assign(
        start=first["time"],
        end=first["time"] + bins * bin_s,
        clock=first["clock"],
        bins=bins,
        **{
            name: worst[name]
            for name in ("direction", "error", "actual", "predicted", "tolerance", "activity")
        },
    )
