"""The methods paragraph's sentences on preprocessing. An unknown pipeline is given by its settings."""

from collections.abc import Callable, Iterator

from frailnet.report.blocks import listed
from frailnet.report.run import Run
from frailnet.report.settings import Settings, own, plain, reads_series

_DETECTORS = {"robust": "frailnet's own detector", "pan_tompkins": "the Pan-Tompkins detector"}
_ECTOPIC = {"median": "a running median", "previous": "the previous interval"}
_TREATMENTS = {
    "raw": "",
    "baseline": ", with the opening stance subtracted from the accelerations",
    "filtered": ", with the opening stance subtracted from the accelerations, and low-pass filtered",
}


def preprocessing(run: Run) -> Iterator[str]:
    # The saved model's copy has every `auto` settled.
    data = run.settings["data"] | run.optional_json("model/model.json").get("data", {})
    yield from _pipeline(data, run)
    if families := run.settings["data"].get("features"):
        yield f"The features were limited to {listed(families) if isinstance(families, list) else families}."


def _pipeline(data: Settings, run: Run) -> Iterator[str]:
    if describe := _PIPELINES.get(data["name"]):
        yield from describe(data, run)
    elif given := own(data):
        yield f"Recordings went through the {data['name']} pipeline ({plain(given)})."


def _fusion(data: Settings, run: Run) -> Iterator[str]:
    sensors = [data["sensors"]] if isinstance(data["sensors"], str) else data["sensors"] or []
    joined = listed(sensors) or "every sensor"
    yield f"The features of {joined} were joined, with gaps where a person lacked one."
    for name in sensors:
        if text := " ".join(_pipeline(data["parts"][name], run)):
            yield f"For {name}: {text[0].lower()}{text[1:]}"


def _beats(data: Settings, run: Run) -> Iterator[str]:
    if "ecg" in run.metrics.get("signals", []):
        noise = ", and noisy stretches were left out" * data["drop_noise"]
        yield f"Beats were found in the ECG with {_DETECTORS[data['detector']]}{noise}."
    if data["ectopic"] in _ECTOPIC:
        yield (
            f"Beat intervals more than {100 * data['ectopic_tolerance']:g}% off {_ECTOPIC[data['ectopic']]} "
            "were removed."
        )


def _marked_test(data: Settings) -> str:
    """The test that was cut out of a longer recording, if one was."""
    if data["test"] in ("auto", "none", "walk"):
        return ""
    return f"the marked test {data['test']}" + (f" ({data['test_s']:g} s)" if data["test_s"] else "")


def _hrv(data: Settings, run: Run) -> Iterator[str]:
    yield from _beats(data, run)
    over = _marked_test(data) or ("the walk" if data["test"] == "walk" else "each whole recording")
    rhythm = " and measures of rhythm were" if not data["paper_features_only"] else " was"
    yield (
        f"Heart rate variability{rhythm} computed over {over}, if usable beats covered "
        f"{100 * data['least_kept']:g}% of it; intervals within {data['tolerance_ms']:g} ms counted as equal."
    )


def _hr_walk(data: Settings, run: Run) -> Iterator[str]:
    yield from _beats(data, run)
    if data["segment"] == "walk":
        yield (
            f"The segment ran from {data['baseline_s']:g} s before {_marked_test(data) or 'the walk'} "
            f"to {data['recovery_s']:g} s after it."
        )
    elif data["segment"] == "windows":
        yield f"Recordings were cut into windows of {data['window_s']:g} s."
    yield f"A segment was kept if usable beats covered {100 * data['least_kept']:g}% of it."
    if reads_series(run.settings["model"]):
        rate = data["resample_hz"]
        sampled = f"at {rate:g} Hz" if isinstance(rate, int | float) else "beat by beat"
        dynamics = ", with its deviation and slope" * (data["channels"] == "dynamics")
        yield f"The input was heart rate {sampled}{dynamics}."


def _imu_gait(data: Settings, run: Run) -> Iterator[str]:
    yield f"Inertial signals were resampled to {data['rate_hz']} Hz{_TREATMENTS[data['treatment']]}."
    if "backbone" in run.settings["model"]:
        yield (
            f"Each sensor's trial became spectrograms of up to {data['picture_s']:g} s and "
            f"{data['max_hz']} Hz (planes = {data['planes']})."
        )
    elif reads_series(run.settings["model"]):
        yield f"The walk was cut into windows of {data['window_s']:g} s at {data['window_hz']} Hz."
    else:
        yield "The walk was described by its rhythm and by each channel's band powers."


def _insole(data: Settings, run: Run) -> Iterator[str]:
    yield (
        "Steps were found in the plantar pressure, leaving out turns and the ends of each bout. A step's "
        f"shape was measured on the {'maximum' if data['envelope'] == 'max' else 'sum'} of its sensors."
    )


_PIPELINES: dict[str, Callable[[Settings, Run], Iterator[str]]] = {
    "hr_walk": _hr_walk,
    "fusion": _fusion,
    "hrv": _hrv,
    "imu_gait": _imu_gait,
    "insole": _insole,
}
