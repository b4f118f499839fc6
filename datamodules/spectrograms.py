"""An inertial sensor's trial as pictures that keep how hard and how fast a person walks.

Every picture has the same decibels per grey level, hertz per row and seconds per column. A short trial
is followed by silence, and a long one fills several pictures.
"""

from typing import Literal

import numpy as np
import torch

Planes = Literal["axes", "channel", "colour_map"]
BLACK_DB, WHITE_DB = -65.0, 5.0
"""Relative to 1 g²/Hz."""
DEG_S_AS_G = 180.0
"""A walking foot's rotation, divided by this, is about as large as its acceleration."""


def power_density(rows: np.ndarray, rate: int) -> np.ndarray:
    """Channels x hertz (0, 1, 2, ...) x time, in unit²/Hz: Hann windows of 1 s that overlap by half."""
    from torchaudio.functional import spectrogram

    window = torch.hann_window(rate)
    waves = torch.as_tensor(rows, dtype=torch.float32)
    power = spectrogram(
        waves, 0, window, rate, rate - rate // 2, rate, 2.0, normalized="window", center=False
    )
    power[:, 1 : (rate + 1) // 2] *= 2  # The negative frequencies' share.
    return (power / rate).numpy()


def pictures(
    trial: np.ndarray, rate: int, *, max_hz: int, picture_s: float, planes: Planes
) -> list[np.ndarray]:
    """Planes x hertz x time, from 0 (silence) to 1."""
    scaled = trial / np.repeat([1.0, DEG_S_AS_G], 3)[:, None]
    density = power_density(scaled[np.isfinite(scaled[:, 0])], rate)[:, : max_hz + 1]
    grey = np.clip((10 * np.log10(density + 1e-12) - BLACK_DB) / (WHITE_DB - BLACK_DB), 0, 1)
    columns = round(2 * picture_s)
    pieces = np.array_split(grey, -(-grey.shape[-1] // columns), axis=-1)
    padded = [np.pad(piece, ((0, 0), (0, 0), (0, columns - piece.shape[-1]))) for piece in pieces]
    if planes == "axes":
        found = [triad for piece in padded for triad in np.split(piece, len(piece) // 3)]
    elif planes == "channel":
        found = [channel[None] for piece in padded for channel in piece]
    else:
        from matplotlib import colormaps

        found = [
            colormaps["viridis"](channel)[..., :3].transpose(2, 0, 1) for piece in padded for channel in piece
        ]
    return [picture.astype(np.float16) for picture in found]
