"""Does a model beat chance? One-sided permutation tests whose unit is the person.

Labels move between people of the same fold. That keeps each fold's class counts, which stratification fixed:
moving them freely would unbalance the folds, lower the scores under the null and so flatter the model.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from frailnet.stats.intervals import ALPHA, NO_SIGNAL_WIDENING
from frailnet.stats.metrics import Scored, auc, mean_of_defined, ratio, scored_classes

PERMUTATIONS = 1999


@dataclass(frozen=True)
class ChanceTest:
    beats_chance: bool
    p: float
    permutations: int
    kind: str
    method: str


def permuted_labels(
    label: np.ndarray, person: np.ndarray, stratum: np.ndarray, permutations: int, seed: int
) -> np.ndarray:
    """Permutations x visits: the labels after whole people have swapped them, within each stratum.

    Where someone's label changes between visits, people swap their whole sequence of labels, and so only with
    those who came as often.
    """
    rng = np.random.default_rng(seed)
    _, person, visits = np.unique(person, return_inverse=True, return_counts=True)
    rows = np.argsort(person, kind="stable")
    start = np.cumsum(visits) - visits
    nth_visit = np.zeros(len(label), dtype=int)
    group = stratum[rows[start]]
    if (label != label[rows[start]][person]).any():
        nth_visit[rows] = np.arange(len(label)) - start[person[rows]]
        group = group * (visits.max() + 1) + visits
    donor = np.empty((permutations, len(visits)), dtype=int)
    for members in (np.flatnonzero(group == g) for g in np.unique(group)):
        donor[:, members] = rng.permuted(np.tile(members, (permutations, 1)), axis=1)
    return label[rows][start[donor[:, person]] + nth_visit]


def _separation(scored: Scored, probability: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """About AUC - 0.5 for each row of `labels`, comparing only visits that the same fitted model scored."""
    ranks = np.empty_like(probability)
    for rows in (scored.fold == fold for fold in np.unique(scored.fold)):
        ranks[rows] = (rankdata(probability[rows], axis=0) - 0.5) / rows.sum() - 0.5
    gaps = []
    for c in scored_classes(scored):
        member = labels == c
        share = member.mean(axis=1)
        gaps.append(ratio(member @ ranks[:, c], len(ranks) * share * (1 - share)))
    return np.nan_to_num(mean_of_defined(gaps))


def _conclude(scored: Scored, reached: int, permutations: int, kind: str, method: str) -> ChanceTest:
    p = (1 + reached) / (1 + permutations)
    beats = p <= ALPHA and auc(scored, scored.once_each)[0] > 0.5
    return ChanceTest(bool(beats), p, permutations, kind, method)


def refit_test(
    scored: Scored, refit: Callable[[np.ndarray], np.ndarray], permutations: int, *, seed: int
) -> ChanceTest:
    """The exact test: cross-validate afresh on permuted labels.

    `scored` is one repeat that tests every visit. `refit` takes a label for each of its rows and returns
    their held-out probabilities, on the same folds. It must not know which labels are the real ones.
    """

    def score(labels: np.ndarray) -> float:
        return _separation(scored, refit(labels), labels[None])[0]

    observed, reached, done = score(scored.label), 0, 0
    for labels in permuted_labels(scored.label, scored.person, scored.fold, permutations, seed):
        reached += int(score(labels) >= observed - 1e-12)
        done += 1
        # The rest cannot change the answer. Stopping here leaves a valid p (Besag and Clifford's rule).
        if (1 + reached) / (1 + permutations) > ALPHA and done >= 19:
            break
    method = f"the cross-validation was refitted on {done} permutations of the labels between people"
    return _conclude(scored, reached, done, "refit", method)


def prediction_test(scored: Scored, *, seed: int) -> ChanceTest:
    """The test without refits: permute the labels against the held-out predictions.

    That is exact for one fixed model. Across folds the null distribution is widened, for the reason given in
    `intervals`. A mean over repeats varies no more than one repeat does, so one repeat's null serves for it.
    """
    repeats = list(scored.repeats())
    observed = np.mean([_separation(r, r.probability, r.label[None])[0] for r in repeats])
    first = repeats[0]
    labels = permuted_labels(first.label, first.person, first.fold, PERMUTATIONS, seed)
    null = _separation(first, first.probability, labels)
    method = (
        f"the labels were permuted {PERMUTATIONS:,} times between people, against the held-out predictions"
    )
    if first.refitted:
        null = null.mean() + NO_SIGNAL_WIDENING * (null - null.mean())
        method += ", and the spread was widened by the square root of 2 in place of refitting"
    reached = int((null >= observed - 1e-12).sum())
    return _conclude(scored, reached, PERMUTATIONS, "widened" if first.refitted else "fixed", method)
