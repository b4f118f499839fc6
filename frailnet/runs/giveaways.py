"""Inputs that hold the label's own definition, and so give the answer away."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from frailnet.data.loaded import Loaded
from frailnet.data.references import outcome_among
from frailnet.data.samples import Samples
from frailnet.runs.findings import SURE_P, Finding, some
from frailnet.runs.inputs import Inputs
from frailnet.stats.associations import (
    above_auc,
    above_correlation,
    rank_correlations,
    separation,
    share_explained,
)
from frailnet.stats.features import one_row_per_person
from frailnet.stats.intervals import ALPHA
from frailnet.stats.metrics import binary_auc, person_weights

GIVEAWAY_AUC = 0.95
GOOD_SENSOR_AUC = 0.85
PERFECT_AUC = 0.99
GIVEAWAY_RHO, GOOD_SENSOR_RHO, PERFECT_RHO = 0.95, 0.9, 0.99
PERFECT_R2 = 0.99
# Fried's cut-offs go by sex and size, so even the very measure behind a criterion falls a little short of 1.
SAME_MEASURE_AUC = 0.97
_FROM_THE_EXAMINER = re.compile(
    r"grip|manual force|dynamomet|(gait|walk\w*)[\W_]*(time|test)"
    r"|(?<!\d)4 ?m\w*[\W_]*(speed|velocity|time|test|walk)"
    r"|weight[\W_]*loss|exhaust|low[\W_]*(energy|activity)|physical[\W_]*activity|kcal"
    r"|^(slow|weak)(ness)?$|^(inactive|shrinking)$",
    re.IGNORECASE,
)
# Slowness and low activity, as a sensor can measure them for itself.
_FROM_A_SENSOR = re.compile(
    r"(gait|walk\w*|step|stride)[\W_]*(speed|velocity)(?!.*(?<![a-z])(std|sd|cv)(?![a-z]))"
    r"|(?<![a-z])(walk_s|steps_per_day|mvpa_min_per_day)$",
    re.IGNORECASE,
)
_TIMED_TEST = re.compile(r"(?<![a-z])(tug|sit_to_stand)_s$")
_UP_AND_GO = re.compile(r"(?<![a-z])tug(?![a-z])|up[\W_]*(and)?[\W_]*go", re.IGNORECASE)
_OTHER_SCALE = re.compile(r"(?<![a-z])[ec]fs(?![a-z])|edmonton|kihon|rockwood|frailty[\W_]index|^index$")
_NO_CRITERION = ("sex", "bmi", "weight_kg", "height_cm", "height_m")
_TAKE_OUT = (
    "take it out of the features ('subjects.features' in cohort.yaml, or data.features) and run again."
)


def defining_inputs(data: Loaded, columns: list[str]) -> list[str]:
    """Of the subject table's `columns`, the label's own and those named like a criterion of Fried's."""
    own, fried = _label_columns(data), _is_fried(data)
    return [c for c in columns if c in own or (fried and _FROM_THE_EXAMINER.search(c))]


def in_label(data: Loaded, column: str) -> bool:
    """Whether a clinical test is among the label's columns, or is named like a part of its scale."""
    if column in _label_columns(data):
        return True
    if _is_fried(data):
        return bool(_FROM_THE_EXAMINER.search(column) or _FROM_A_SENSOR.search(column))
    return _is_edmonton(data) and bool(_UP_AND_GO.search(column))


def giveaways(data: Loaded, inputs: Inputs) -> Iterator[Finding]:
    """`data` and `inputs` hold the labelled visits."""
    if inputs.values.empty:
        return
    for leak in outcome_among(data.cohort.table, inputs.table_columns):
        yield Finding(kind="giveaway", finding=leak, advice="Take it out and run again.")
    defining = {name: repr(name) for name in defining_inputs(data, inputs.table_columns)}
    defining = dict(_cut_into_criteria(data, inputs)) | defining
    if defining:
        yield Finding(
            kind="giveaway",
            finding=f"The model reads what the label is computed from: {some(defining.values())}.",
            advice=f"The score then partly measures the label's own definition: {_TAKE_OUT}",
        )
    own = [name for name in _sensors_own(data, inputs) if inputs.table_column(name) not in defining]
    if own:
        yield Finding(
            kind="criterion",
            finding=f"The sensor measures what the label partly asks about: {some(map(repr, own))}.",
            advice="That is a fair use of a sensor, so say it in the paper. If such a value was itself used "
            "to score the label, take it out of the features.",
        )
    gaps = inputs.gaps().rename(columns=lambda name: f"whether {name!r} is missing")
    table = pd.concat([inputs.values.drop(columns=own).rename(columns=repr), gaps.loc[:, gaps.any()]], axis=1)
    measured = {repr(name) for name in inputs.values if inputs.table_column(name) is None}
    find = _telling_the_score if data.samples.continuous else _telling
    if telling := find(table.astype(float), data.samples, measured):
        yield Finding(
            kind="giveaway",
            finding=f"One feature alone all but gives the label: {some(telling)}.",
            advice="If the label was made from it, or it shows how some were recorded (another device, "
            f"say), {_TAKE_OUT}",
        )
    elif data.samples.continuous and not defining:
        yield from _summed(data.samples, inputs)


def _label_words(data: Loaded) -> str:
    assert data.label is not None
    scale = data.cohort.spec.labels[data.label.name].scale
    return scale or " ".join([data.label.name, *data.label.classes, *data.label.columns]).casefold()


def _is_fried(data: Loaded) -> bool:
    """A frailty label is taken for Fried's unless its words name another scale."""
    words = _label_words(data)
    other = bool(_OTHER_SCALE.search(words))
    if data.samples.continuous:  # Fried's count is a whole number up to 5, as an index is not.
        other = other or not np.isin(data.samples.targets[data.samples.labelled], range(6)).all()
    return "fried" in words or ("frail" in words and not other)


def _is_edmonton(data: Loaded) -> bool:
    return bool(re.search(r"edmonton|(?<![a-z])efs(?![a-z])", _label_words(data)))


def _label_columns(data: Loaded) -> list[str]:
    """What the label is computed from, less sex and body size, which only choose among cut-offs."""
    label, table = data.label, data.cohort.table
    assert label is not None and table is not None
    items = data.cohort.spec.labels[label.name].items
    sizes = [table.name(c) for item, c in items.items() if item in _NO_CRITERION and isinstance(c, int | str)]
    return [column for column in label.columns if column not in sizes]


def _sensors_own(data: Loaded, inputs: Inputs) -> list[str]:
    fried = _is_fried(data)
    timed = fried or _is_edmonton(data)
    return [
        name
        for name in inputs.values.dropna(axis=1, how="all")
        if (fried and _FROM_A_SENSOR.search(name))
        or (timed and _TIMED_TEST.search(name) and inputs.table_column(name) is None)
    ]


def _cut_into_criteria(data: Loaded, inputs: Inputs) -> Iterator[tuple[str, str]]:
    """The table's inputs, whatever their names, of which a yes-or-no criterion of the label is a cut."""
    table, samples = data.cohort.table, data.samples
    assert table is not None and data.label is not None
    criteria = _label_columns(data) if len(data.label.columns) > 1 else []
    if _is_fried(data):
        criteria += [c for c in table.cells if _FROM_THE_EXAMINER.search(c) or _FROM_A_SENSOR.search(c)]
    features = [name for name in inputs.values if inputs.table_column(name)]
    first = np.flatnonzero(~samples.rows["subject"].duplicated())
    for criterion in dict.fromkeys(criteria) if features else []:
        answers = table.text(criterion).loc[[data.visits[k].row for k in first]].str.casefold().to_numpy()
        if len(set(answers) - {""}) != 2 or criterion in inputs.table_columns:
            continue
        values = inputs.values[features].to_numpy(dtype=float)[first[answers != ""]]
        found = separation(values, pd.factorize(answers[answers != ""])[0])
        for j in np.flatnonzero((found.auc >= SAME_MEASURE_AUC) & (found.p * len(features) < SURE_P)):
            column = str(inputs.table_column(features[j]))
            yield column, f"{column!r} (of which {criterion!r} is a cut)"


def _telling(table: pd.DataFrame, samples: Samples, measured: set[str]) -> list[str]:
    """The columns that all but give the label, with their AUC, the highest first.

    In a small class, a good sensor is often this good by luck. So a column must be surely better than that,
    or all but perfect, as what the label was made from is. No label is made from the many features `measured`
    from a signal, so for those only the first will do.
    """
    means, label = one_row_per_person(table, samples.labels, samples.subjects)
    found, named = separation(means.to_numpy(), label), []
    for j in np.flatnonzero((found.auc >= GIVEAWAY_AUC) & (found.p * table.shape[1] < SURE_P)):
        # The mean of many visits tells more than the one visit that the model is given.
        known, best = table.iloc[:, j].notna().to_numpy(), found.best_class[j]
        weights = person_weights(samples.subjects[known])[:, None]
        auc = binary_auc(table.iloc[:, j].to_numpy()[known], samples.labels[known] == best, weights)[0]
        auc, has = max(auc, 1 - auc), means.iloc[:, j].notna().to_numpy()
        p = above_auc(auc, GOOD_SENSOR_AUC, (label[has] == best).sum(), (label[has] != best).sum())
        sure = p * len(measured) < ALPHA if table.columns[j] in measured else p < SURE_P or auc >= PERFECT_AUC
        if auc >= GIVEAWAY_AUC and sure:
            named.append((auc, f"{table.columns[j]} (AUC {auc:.2f} for {samples.classes[best]})"))
    return [text for _, text in sorted(named, reverse=True)]


def _telling_the_score(table: pd.DataFrame, samples: Samples, measured: set[str]) -> list[str]:
    """As `_telling`, on each person's first visit. A yes-or-no column may also be a cut of the score."""
    first = ~samples.rows["subject"].duplicated().to_numpy()
    values, score = table.to_numpy()[first], samples.targets[first]
    rho, people = rank_correlations(values, score)
    p, is_measured = above_correlation(rho, GOOD_SENSOR_RHO, people), table.columns.isin(list(measured))
    sure = np.where(is_measured, p * len(measured) < ALPHA, (p < SURE_P) | (np.abs(rho) >= PERFECT_RHO))
    sure &= (np.abs(rho) >= GIVEAWAY_RHO) & (above_correlation(rho, 0, people) * len(rho) < SURE_P)
    named = {j: f"Spearman's rho {rho[j]:.2f}" for j in np.argsort(-np.abs(rho)) if sure[j]}
    for j in np.flatnonzero((table[first].nunique() == 2).to_numpy() & ~sure):
        known = np.isfinite(values[:, j])
        found = separation(score[known, None], values[known, j])
        if found.auc[0] >= PERFECT_AUC and found.p[0] * len(rho) < SURE_P / 100:
            named[j] = "a cut of the score"
    return [f"{table.columns[j]} ({how})" for j, how in named.items()]


def _summed(samples: Samples, inputs: Inputs) -> Iterator[Finding]:
    """A score that the table holds as a total may have its own items among the features."""
    first = ~samples.rows["subject"].duplicated().to_numpy()
    table = inputs.values.loc[first, [name for name in inputs.values if inputs.table_column(name)]]
    table = table.astype(float).replace([np.inf, -np.inf], np.nan)
    table = ((table - table.mean()) / table.std()).dropna(axis=1, how="all")
    # An index is scored over the items that were answered, so those who answered all show it best.
    for rows in (table.notna().all(axis=1).to_numpy(), slice(None)):
        values, score = table.fillna(0).to_numpy()[rows], samples.targets[first][rows]
        if (share := share_explained(values, score)) >= PERFECT_R2:
            yield Finding(
                kind="giveaway",
                finding=f"A weighted sum of the features all but gives the score (R² {share:.3f}).",
                advice=f"Look for the score's own items among them. Where you find one, {_TAKE_OUT}",
            )
            return
