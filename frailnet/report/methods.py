"""The methods paragraph, and the settings that it is made from.

A pipeline or a model without a description of its own is given by its name and settings.
"""

from collections.abc import Callable, Iterator
from typing import Any

from frailnet.io.cache import digest
from frailnet.report.blocks import Block, Table, Text, counted, listed
from frailnet.report.run import Run

Settings = dict[str, Any]

_SHARED = ("_target_", "name", "label", "subgroup", "features")
_ESTIMATORS = {
    "logreg": "logistic regression",
    "mlp": "a multilayer perceptron",
    "xgboost": "gradient boosting with XGBoost",
    "catboost": "gradient boosting with CatBoost",
    "decision_tree": "a decision tree",
    "balanced_forest": "a balanced random forest",
}
_DETECTORS = {"robust": "frailnet's own detector", "pan_tompkins": "the Pan-Tompkins detector"}
_ECTOPIC = {"median": "a running median", "previous": "the previous interval"}
_TREATMENTS = {
    "raw": "",
    "baseline": ", with the opening stance subtracted from the accelerations",
    "filtered": ", with the opening stance subtracted from the accelerations, and low-pass filtered",
}


def plain(value: object) -> str:
    """A setting as it would be typed, without Python's quotes."""
    if isinstance(value, dict):
        return ", ".join(f"{key} = {plain(item)}" for key, item in value.items()) or "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(plain, value))}]"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _own(settings: Settings) -> Settings:
    return {key: value for key, value in settings.items() if key not in _SHARED}


def paragraph(run: Run) -> str:
    if run.is_evaluation:
        fitting = [
            f"A saved {run.metrics['model']} model was applied without refitting, with the "
            f"{run.metrics['data']} preprocessing that was saved with it."
        ]
    else:
        fitting = [*_preprocessing(run), *_model(run), *_splits(run)]
    return " ".join(sentence for sentence in (*_people(run), *fitting, *_statistics(run)) if sentence)


def _people(run: Run) -> Iterator[str]:
    metrics = run.metrics
    if run.simulated:
        yield f"The data{' or the model’s training data' * run.is_evaluation} were simulated."
    first = run.included.dropna(subset="label").drop_duplicates("subject")["label"]
    sizes = listed(f"{(first == name).sum()} {name}" for name in run.classes)
    visits = f" with {metrics['visits']} visits" * (metrics["visits"] != metrics["subjects"])
    subgroup = f", subgroup {plain(metrics['subgroup'])}" if metrics["subgroup"] else ""
    yield (
        f"We analysed {counted(metrics['subjects'], 'person', 'people')}{visits} ({metrics['cohort']}"
        f"{subgroup}), labelled by “{metrics['label']}” as {sizes}{' at the first visit' * bool(visits)}."
    )
    if metrics["excluded"]:
        yield f"{counted(metrics['excluded'], 'further visit')} could not be used."


def _preprocessing(run: Run) -> Iterator[str]:
    # The saved model's copy has every `auto` settled.
    data = run.settings["data"] | run.optional_json("model/model.json").get("data", {})
    if describe := _PIPELINES.get(data["name"]):
        yield from describe(data, run)
    elif own := _own(data):
        yield f"Recordings went through the {data['name']} pipeline ({plain(own)})."
    if families := run.settings["data"].get("features"):
        yield f"The features were limited to {listed(families) if isinstance(families, list) else families}."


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
    if "epochs" in run.settings["model"]:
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
    elif "epochs" in run.settings["model"]:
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
    "hrv": _hrv,
    "imu_gait": _imu_gait,
    "insole": _insole,
}


def _model(run: Run) -> Iterator[str]:
    model = run.settings["model"]
    if "epochs" in model:
        yield from _network(model, run)
    elif "estimator" in model:
        yield from _classical(model, run)
    else:
        yield f"The model was {model['name']} ({plain(_own(model))})."
    if model.get("balanced"):
        yield "Classes were weighted equally in training."


def _classical(model: Settings, run: Run) -> Iterator[str]:
    searched = {name for fit in run.fits for name in fit.get("chosen", {})}
    given = {key: value for key, value in model["params"].items() if value is not None}
    features = run.optional_json("model/model.json").get("features")
    yield (
        f"The model was {_ESTIMATORS.get(model['estimator'], model['estimator'])}"
        + (f" ({plain(given)})" if given else "")
        + (f" on {counted(len(features), 'feature')}." if features else ".")
    )
    clipped = f", clipped by {100 * model['clip']:g}% at each end" if model["clip"] else ""
    yield f"Features were imputed with the median{clipped} and standardised, from the training people alone."
    if space := {key: value for key, value in (model["search"] or {}).items() if key in searched}:
        yield (
            f"In each fit, an inner {model['search_folds']}-fold split of the training people chose, by log "
            f"loss, among {plain(space)} (at most {model['search_trials']} candidates)."
        )


def _architecture(model: Settings) -> str:
    if "backbone" in model:
        start = {None: "random", "pretrained": "pretrained"}.get(model["weights"], "supplied")
        stages, (height, width) = model["tuned_stages"], model["size"]
        tuned = f"its last {counted(stages, 'stage')} tuned" if stages else "only a new head trained"
        text = f"{model['backbone']} from {start} weights, on {height} × {width} pixels, with {tuned}"
        if "variance" in model:
            text += (
                ", fused with the clinical features' principal components "
                f"({100 * model['variance']:g}% of each group's variance among the training people)"
            )
        return text
    if model["name"] == "lstm":
        dense = f" and dense layers of {listed(model['dense'])}" if model["dense"] else ""
        pooled = "averaged over time" if model["pooling"] == "mean" else "read at the last step"
        return f"an LSTM with layers of {listed(model['layers'])} units, {pooled},{dense}".rstrip(",")
    return f"the {model['name']} network"


def _network(model: Settings, run: Run) -> Iterator[str]:
    yield f"The model was {_architecture(model)}."
    early = model["patience"] is not None
    yield (
        f"It was trained with AdamW for {'up to ' * early}{counted(model['epochs'], 'epoch')} (learning rate "
        f"{model['lr']:g}, {model['schedule']} schedule, weight decay {model['weight_decay']:g}, batches of "
        f"{model['batch_size']})."
    )
    if early:
        yield (
            f"Training stopped after {counted(model['patience'], 'epoch')} without a better "
            f"{model['monitor']} on {run.settings['cv']['val_share']:.0%} of the training people, set aside."
        )
    if (augment := run.settings["augment"]).get("copies"):
        yield (
            f"Training visits were copied {counted(augment['copies'], 'time')}, and more in smaller classes "
            f"until all were equal, with scaling (SD {augment['scaling_sd']:g}, of the {augment['scale']} "
            f"signal) and jitter (SD {augment['jitter_sd']:g})."
        )
    if items := run.metrics.get("per_item"):
        how = "mean probability" if model["vote"] == "mean" else "majority vote"
        yield f"A visit's class came from the {how} of its {items['unit']}s."


def _splits(run: Run) -> Iterator[str]:
    cv = run.settings["cv"]
    plan = (
        f"holding out {100 * cv['test_share']:g}% of the people"
        if cv["name"] == "holdout"
        else f"{cv['folds']}-fold cross-validation"
    )
    repeats = f", repeated {cv['repeats']} times" * (cv["repeats"] > 1)
    yield (
        f"The model was tested by {plan}{repeats}, stratified by class, with all of a person's data on one "
        f"side of each split (seed {run.seed})."
    )
    yield f"Scores are over the pooled held-out predictions{' of each repeat, averaged' * bool(repeats)}."


def _statistics(run: Run) -> Iterator[str]:
    yield run.metrics["interval"]
    verdict = run.metrics.get("verdict") or {}
    if chance := verdict.get("chance"):
        yield f"To test against chance, {chance['method']}."
    if baseline := verdict.get("baseline"):
        folds = "cross-validated in this cohort" if run.is_evaluation else "on the same folds"
        yield (
            f"The baseline was a logistic regression on {listed(baseline['columns'])}, {folds}, and the "
            "comparison was paired by person."
        )
    versions = run.record["versions"]
    yield f"The software was {' '.join(['frailnet', versions.get('frailnet', '')]).strip()}."


def provenance(run: Run) -> list[Block]:
    files = run.record["files"]
    return [
        Table("Settings", ["Key", "Value"], list(_flat(run.settings)), text_columns=2, folded=True),
        Table(
            "Versions", ["Package", "Version"], [*run.record["versions"].items()], text_columns=2, folded=True
        ),
        Text(
            f"Data fingerprint {digest(sorted(files.items()))[:16]}, over {counted(len(files), 'file')}; "
            "run.json has each file's own.",
            small=True,
        ),
    ]


def _flat(settings: Settings, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, dict) and value:
            yield from _flat(value, f"{prefix}{key}.")
        elif key != "_target_":
            yield f"{prefix}{key}", plain(value)
