"""The spectrum of the load on both feet together."""

import numpy as np
from scipy.signal import welch

from frailnet.signals.insole.trial import runs

BAND_HZ = (2.0, 10.0)
SEGMENT_S = 2.0  # fixed, so that the spectrum's roughness does not depend on how long the person walked


def spectrum_features(total: np.ndarray, steady: np.ndarray, rate: float, unit: str) -> dict[str, float]:
    """Four features from Welch's density, over the stretches of steady walking and never across a join."""
    segment = round(SEGMENT_S * rate)
    densities, lengths = [], []
    for start, stop in runs(steady):
        _, density = welch(total[start:stop], rate, nperseg=min(segment, stop - start), nfft=segment)
        densities.append(density)
        lengths.append(stop - start)
    density = np.average(densities, axis=0, weights=lengths)
    step_hz = rate / segment
    # By bin, because a rate of 99.9 Hz must not move an edge of the band.
    band = np.arange(round(BAND_HZ[0] / step_hz), min(round(BAND_HZ[1] / step_hz) + 1, len(density)))
    return {
        f"spectrum_band_mean_{unit}_sq_per_hz": float(density[band].mean()),
        f"spectrum_band_sd_{unit}_sq_per_hz": float(density[band].std(ddof=1)),
        f"spectrum_total_power_{unit}_sq": float(density.sum() * step_hz),
        "spectrum_band_mean_frequency_hz": float(np.average(band * step_hz, weights=density[band])),
    }
