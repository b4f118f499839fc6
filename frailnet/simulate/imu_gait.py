"""Six leg sensors over three 4 m walks, after Table 1 of Griškevičius et al. (2025)."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from frailnet.simulate.clinical import DESCRIPTION, draw_people
from frailnet.simulate.cohort_files import write_description

RATE_HZ, WALK_M = 256, 4.0
# (mean, SD) for robust, pre-frail and frail people.
STRIDE_S = np.array([(1.07, 0.15), (1.35, 0.16), (1.47, 0.24)])
SWING_SHARE = np.array([(0.431, 0.035), (0.390, 0.043), (0.355, 0.049)])
# Each segment's swing in degrees at 1 m/s, its lead in the stride, its lever in m, and a heel strike in g.
SEGMENTS = {"thigh": (35, 0.06, 0.25, 0.3), "shank": (55, 0.0, 0.6, 0.8), "foot": (65, -0.03, 0.8, 1.6)}
AXES = {"acc": ["ax", "ay", "az"], "gyro": ["gx", "gy", "gz"]}


def write_cohort(folder: Path, people: int = 42, seed: int = 0, trials: int = 3) -> None:
    rng = np.random.default_rng(seed)
    table, classes = draw_people(people, rng)
    (folder / "imu").mkdir(parents=True, exist_ok=True)
    sensors = {
        f"{side}_{segment}": {
            kind: [f"{side}_{segment}_{axis}" for axis in axes] for kind, axes in AXES.items()
        }
        for side in ("left", "right")
        for segment in SEGMENTS
    }
    columns = [column for sensor in sensors.values() for triad in sensor.values() for column in triad]
    for subject, speed_m_s, group in zip(table["id"], table["gait_speed_m_s"], classes, strict=True):
        stride_s, swing = max(rng.normal(*STRIDE_S[group]), 0.8), rng.normal(*SWING_SHARE[group])
        build = rng.lognormal(0, 0.15, (len(sensors), 6, 1))  # A person's own build and strap positions.
        for trial in range(1, trials + 1):
            walk = leg_signals(speed_m_s * rng.normal(1, 0.04), stride_s, swing, build, rng)
            pd.DataFrame(walk.T.round(3), columns=columns).to_csv(
                folder / f"imu/{subject}_{trial}.csv", index=False
            )
    units = {"acc": "g", "gyro": "deg/s"}
    signal = {"files": "imu/{subject}_{trial}.csv", "rate": RATE_HZ, "units": units, "sensors": sensors}
    write_description(folder, "gait with six inertial sensors", table, **DESCRIPTION, signals={"imu": signal})


def leg_signals(
    speed_m_s: float, stride_s: float, swing: float, build: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Each segment swings forward in its swing phase, returns in stance, and rings at heel strike."""
    walk_s = WALK_M / speed_m_s
    times_s = np.arange(round((walk_s + 2) * RATE_HZ)) / RATE_HZ - 1
    moving = np.clip(np.minimum(times_s, walk_s - times_s) / 0.5, 0, 1)
    pace = 1 + 0.3 * gaussian_filter1d(rng.normal(size=len(times_s)), RATE_HZ / 2)
    strides = np.cumsum(pace) / RATE_HZ / stride_s
    rows = []
    for side in (0.0, 0.5):
        for degrees, lead, lever_m, strike_g in SEGMENTS.values():
            phase = (strides + side + lead) % 1
            warped = np.where(phase < swing, phase / swing, 1 + (phase - swing) / (1 - swing))
            angle = -np.cos(np.pi * warped) * moving * np.radians(degrees) / 2 * np.sqrt(speed_m_s * stride_s)
            angle = gaussian_filter1d(angle, 0.02 * RATE_HZ)
            turn = np.gradient(angle) * RATE_HZ
            since_strike_s = (phase - swing) % 1 * stride_s
            ring = (
                moving * strike_g * speed_m_s * np.exp(-since_strike_s / 0.04) * np.sin(110 * since_strike_s)
            )
            forward = lever_m * np.gradient(turn) * RATE_HZ / 9.81 / 2 + np.sin(angle) + 0.4 * ring
            up = lever_m * turn**2 / 9.81 + np.cos(angle) - 1 + ring
            turn_deg_s = np.degrees(turn)
            rows.append(
                [
                    forward,
                    0.2 * forward + 0.3 * ring,
                    up,
                    0.15 * turn_deg_s + 20 * ring,
                    turn_deg_s,
                    0.2 * turn_deg_s,
                ]
            )
    signals = np.array(rows) * build
    signals[:, 2] += 1
    signals += rng.normal(size=signals.shape) * np.repeat([0.01, 0.8], 3)[:, None]
    return signals.reshape(-1, len(times_s))
