"""Heartbeats in an ECG, and the stretches where they cannot be trusted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from frailnet.errors import FrailnetError, suggest
from frailnet.signals.pan_tompkins import pan_tompkins
from frailnet.signals.rr import as_series

DETECTORS = ("robust", "pan_tompkins")


@dataclass(frozen=True)
class Beats:
    """The beats of one ECG. Times count from its first sample."""

    times_s: np.ndarray
    noisy_s: np.ndarray
    kept_share: float


def detect_r_peaks(ecg: ArrayLike, rate: float) -> np.ndarray:
    """The sample index of each R peak."""
    return np.rint(find_beats(ecg, rate).times_s * rate).astype(np.int64)


def find_beats(ecg: ArrayLike, rate: float, detector: str = "robust") -> Beats:
    """The beats of an ECG, timed between samples, with its noisy stretches and gaps."""
    if detector not in DETECTORS:
        raise FrailnetError(f"'{detector}' is not a beat detector. {suggest(detector, DETECTORS)}")
    x = as_series(ecg, "ECG")
    known = np.isfinite(x)
    nothing = Beats(np.empty(0), np.array([[0, x.size / rate]]), 0.0)
    if known.sum() < rate or np.ptp(x[known]) == 0:
        return nothing
    x = np.interp(np.arange(x.size), np.flatnonzero(known), x[known])
    band = signal.sosfiltfilt(signal.butter(2, (5, 25), "bandpass", fs=rate, output="sos"), x)
    half = round(0.08 * rate)
    peaks = pan_tompkins(x, rate)
    peaks = peaks[(peaks > half) & (peaks < x.size - half - 1)]
    if peaks.size < 2:
        return nothing
    windows = band[peaks[:, None] + np.arange(-half, half + 1)]
    band *= 1 if np.median(windows.max(axis=1) + windows.min(axis=1)) > 0 else -1
    peaks = peaks - half + band[peaks[:, None] + np.arange(-half, half + 1)].argmax(axis=1)
    if np.median(band[peaks]) < 4 * np.median(np.abs(band)):
        return nothing
    a, b, c = band[peaks - 1], band[peaks], band[peaks + 1]
    shift = np.clip((c - a) / np.maximum(4 * b - 2 * a - 2 * c, 1e-300), -0.5, 0.5)
    gaps = np.flatnonzero(np.diff(~known, prepend=False, append=False)).reshape(-1, 2)
    return Beats((peaks + shift) / rate, gaps / rate, float(known.mean()))
