"""A single-lead ECG from beat times."""

import numpy as np

# The P, Q, R, S and T waves: delay from the R peak in s, width in s, height in mV.
_WAVES = (
    (-0.17, 0.025, 0.12),
    (-0.03, 0.010, -0.12),
    (0.0, 0.011, 1.1),
    (0.03, 0.011, -0.25),
    (0.26, 0.05, 0.28),
)


def ecg_mv(beats_s: np.ndarray, duration_s: float, rate: float, rng: np.random.Generator) -> np.ndarray:
    """Gaussian waves at each beat, with a wandering baseline and sensor noise."""
    times_s = np.arange(round(duration_s * rate)) / rate
    ecg = np.zeros(len(times_s))
    for beat_s in beats_s:
        near = slice(*np.searchsorted(times_s, [beat_s - 0.3, beat_s + 0.5]))
        for delay_s, width_s, height_mv in _WAVES:
            ecg[near] += height_mv * np.exp(-0.5 * ((times_s[near] - beat_s - delay_s) / width_s) ** 2)
    wander = 0.1 * np.sin(2 * np.pi * rng.uniform(0.15, 0.3) * times_s + rng.uniform(0, 2 * np.pi))
    return rng.uniform(0.7, 1.4) * ecg + wander + rng.normal(0, 0.02, len(times_s))
