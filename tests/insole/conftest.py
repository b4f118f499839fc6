import numpy as np
import pytest

# Load of the paper's seven sensors at 0, 20, 50, 80 and 100% of stance. They sum to 0, 800, 500, 800, 0.
CORNERS_PCT = [0, 20, 50, 80, 100]
SENSORS = np.array(
    [
        [0, 700, 100, 0, 0],
        [0, 60, 100, 20, 0],
        [0, 40, 50, 10, 0],
        [0, 0, 100, 150, 0],
        [0, 0, 100, 320, 0],
        [0, 0, 50, 200, 0],
        [0, 0, 0, 100, 0],
    ],
    dtype=float,
)


def _foot(times, stances):
    load = np.zeros((len(times), len(SENSORS)))
    for start, duration in stances:
        percent = 100 * (times - start) / duration
        load += np.column_stack([np.interp(percent, CORNERS_PCT, sensor) for sensor in SENSORS])
    return load


@pytest.fixture(scope="session")
def walk_of():
    """Both feet's load from each foot's (start, duration) of stances, in straight lines between corners."""

    def build(left, right, rate=100.0):
        times = np.arange(0, max(sum(left[-1]), sum(right[-1])) + 0.3, 1 / rate)
        return _foot(times, left), _foot(times, right)

    return build


@pytest.fixture(scope="session")
def stances():
    """Even strides of 1.2 s with stances of 0.8 s, the right foot half a stride behind."""

    def build(count=12, start=0.5):
        left = [(start + 1.2 * i, 0.8) for i in range(count)]
        return left, [(at + 0.6, duration) for at, duration in left]

    return build
