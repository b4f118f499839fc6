"""The methods paragraph's sentences on the model. An unknown model is given by its settings."""

from collections.abc import Iterator

from frailnet.report.blocks import counted, listed
from frailnet.report.run import Run
from frailnet.report.settings import Settings, own, plain

_BALANCED = "Classes were weighted equally in training."
_ESTIMATORS = {
    "ordinal": "a proportional-odds ordinal regression",
    "logreg": "logistic regression",
    "mlp": "a multilayer perceptron",
    "xgboost": "gradient boosting with XGBoost",
    "catboost": "gradient boosting with CatBoost",
    "decision_tree": "a decision tree",
    "balanced_forest": "a balanced random forest",
}


def fitting(run: Run) -> Iterator[str]:
    model = run.settings["model"]
    if "epochs" in model:
        yield from _network(model, run)
    elif "dilations" in model:
        yield (
            f"The signal went through MiniRocket's 84 kernels, at up to {model['dilations']} dilations with "
            f"{model['biases']} biases each, averaged over each visit."
        )
        yield from _classical(model, "The model on those features was")
    elif "estimator" in model:
        features = run.optional_json("model/model.json").get("features")
        on = f", on {counted(len(features), 'feature')}," if features else ""
        yield from _classical(model, f"The model{on} was")
    elif "members" in model:
        yield from _auto(model)
    elif "base" in model:
        yield from _classical(model["base"], "Each sensor, or family of features, had its own model:")
        yield f"The models' answers were pooled with weights {_inner(model)}, drawn toward equal ones."
    else:
        yield f"The model was {model['name']} ({plain(own(model))})."


def _estimator(model: Settings) -> str:
    given = {key: value for key, value in model["params"].items() if value is not None}
    name: str = model["estimator"]
    return _ESTIMATORS.get(name, name) + (f" ({plain(given)})" if given else "")


def _classical(model: Settings, opening: str) -> Iterator[str]:
    yield f"{opening} {_estimator(model)}."
    clipped = f", clipped by {100 * model['clip']:g}% at each end" if model["clip"] else ""
    yield f"Features were imputed with the median{clipped} and standardised, from the training people alone."
    # A value given under `params` is not searched.
    space = {k: v for k, v in (model["search"] or {}).items() if v and model["params"].get(k) is None}
    if space:
        yield (
            f"In each fit, an inner {model['search_folds']}-fold split of the training people chose, by log "
            f"loss, among {plain(space)} (at most {model['search_trials']} candidates)."
        )
    yield _BALANCED * model["balanced"]


def _inner(model: Settings) -> str:
    return f"from an inner {model['inner_folds']}-fold split of the training people"


def _auto(model: Settings) -> Iterator[str]:
    shares = {name: share for name, share in model["shares"].items() if share > 0}
    how = {
        "weighted": f"pooled with weights {_inner(model)}, drawn toward {plain(shares)}",
        "even": "pooled with equal weights",
        "best": f"of which the best was picked {_inner(model)}",
    }[model["combine"]]
    yield f"The model was made of {listed(_estimator(model['members'][name]) for name in shares)}, {how}."
    yield (
        "Each was prepared and tuned on training people alone; "
        f"in a fit, none was begun after {model['budget_s']:g} s of CPU time."
    )


def _architecture(model: Settings) -> str:
    if "backbone" in model:
        start = {None: "random", "pretrained": "pretrained"}.get(model["weights"], "supplied")
        stages, (height, width) = model["tuned_stages"], model["size"]
        tuned = f"its last {counted(stages, 'stage')} tuned" if stages else "only a new head trained"
        text = f"{model['backbone']} from {start} weights, on {height} × {width} pixels, with {tuned}"
        if stages and model["gentle_lr"]:
            text += f" (learning rate {model['gentle_lr']:g}, pretrained batch statistics)"
        if model["bands"]:
            text += f", its head also reading any frozen ResNet stages in {counted(model['bands'], 'band')}"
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
    if model["name"] == "inception_time":
        return (
            f"an InceptionTime network of depth {model['depth']}, with {model['filters']} filters each of "
            f"lengths {listed(model['kernels'])}"
        )
    return f"the {model['name']} network"


def _network(model: Settings, run: Run) -> Iterator[str]:
    yield f"The model was {_architecture(model)}."
    early = model["patience"] is not None
    smoothing = f", label smoothing {model['label_smoothing']:g}" if model["label_smoothing"] else ""
    yield (
        f"It was trained with AdamW for {'up to ' * early}{counted(model['epochs'], 'epoch')} (learning rate "
        f"{model['lr']:g}, {model['schedule']} schedule, weight decay {model['weight_decay']:g}, batches of "
        f"{model['batch_size']}{smoothing})."
    )
    yield _BALANCED * model["balanced"]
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
