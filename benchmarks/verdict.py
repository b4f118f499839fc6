"""How often the verdict is wrong, on simulated cohorts where the truth is known.

    python benchmarks/verdict.py [chance] [coverage] [baseline] [winner] [--cohorts 1000]

The learners have a closed form, so that thousands of cross-validations take minutes. Every test, interval and
correction is the product's own.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from scipy.special import softmax

from frailnet.stats.baseline import against_facts, is_gain
from frailnet.stats.chance import prediction_test, refit_test
from frailnet.stats.classification import metric_estimate
from frailnet.stats.comparisons import corrected_best
from frailnet.stats.intervals import resample_people
from frailnet.stats.metrics import Scored, auc

FOLDS = 5
FRESH_PEOPLE = 2000
REFITS = 39

# From training rows and new rows to the matrix that turns the training labels into the new rows' scores.
Learner = Callable[[np.ndarray, np.ndarray], np.ndarray]


def ridge(train: np.ndarray, new: np.ndarray) -> np.ndarray:
    x, new = train - train.mean(axis=0), new - train.mean(axis=0)
    return new @ np.linalg.solve(x.T @ x + len(x) * np.eye(x.shape[1]), x.T)


def neighbours(train: np.ndarray, new: np.ndarray) -> np.ndarray:
    """The mean of the five nearest: flexible and unstable, as a network on few people is."""
    distance = cdist(new, train, "sqeuclidean")
    return (distance <= np.partition(distance, 4, axis=1)[:, 4:5]) / 5


@dataclass(frozen=True)
class Design:
    people: int = 80
    shares: tuple[float, ...] = (0.5, 0.5)
    features: int = 10
    most_visits: int = 1
    relabelled: float = 0.0  # the share of visits whose class is drawn afresh
    learner: Learner = ridge


DESIGNS = (
    Design(),
    Design(people=40, features=3),
    Design(shares=(0.8, 0.2), features=40),
    Design(people=60, shares=(0.7, 0.3), most_visits=4),
    Design(people=60, most_visits=3, relabelled=0.3, features=40),
    Design(people=90, shares=(0.5, 0.35, 0.15)),
    Design(learner=neighbours),
    Design(people=60, shares=(0.7, 0.3), most_visits=4, learner=neighbours),
)


@dataclass(frozen=True)
class Cohort:
    design: Design
    x: np.ndarray
    label: np.ndarray
    person: np.ndarray
    fold: np.ndarray

    @classmethod
    def draw(cls, design: Design, effect: float, rng: np.random.Generator) -> "Cohort":
        """`effect` is the distance between neighbouring classes, in standard deviations."""
        classes = len(design.shares)
        own = np.searchsorted(np.cumsum(design.shares), (np.arange(design.people) + 0.5) / design.people)
        person = np.repeat(np.arange(design.people), rng.integers(design.most_visits, size=design.people) + 1)
        afresh = rng.choice(classes, len(person), p=design.shares)
        label = np.where(rng.random(len(person)) < design.relabelled, afresh, own[person])
        x = 0.95 * rng.normal(size=(design.people, design.features))[person]
        x += np.sqrt(1 - 0.95**2) * rng.normal(size=x.shape)
        x[:, 0] += effect * label
        # People are in order of class, so dealing them out stratifies the folds.
        return cls(design, x, label, person, person % FOLDS)

    def probability(self, smoother: np.ndarray, label: np.ndarray) -> np.ndarray:
        target = np.eye(len(self.design.shares))[label]
        return softmax(4 * smoother @ (target - target.mean(axis=0)), axis=1)

    def cross_validate(self) -> tuple[Scored, Callable[[np.ndarray], np.ndarray]]:
        """The held-out predictions, and the function that makes them again from other labels."""
        smoother = np.zeros((len(self.x), len(self.x)))
        for test in (self.fold == fold for fold in range(FOLDS)):
            smoother[np.ix_(test, ~test)] = self.design.learner(self.x[~test], self.x[test])
        return self.scored(self.probability(smoother, self.label)), lambda y: self.probability(smoother, y)

    def scored(self, probability: np.ndarray) -> Scored:
        called, repeat = probability.argmax(axis=1), np.zeros_like(self.fold)
        return Scored(self.person, self.label, called, probability, repeat, self.fold, self.design.people)

    def auc_on(self, fresh: "Cohort") -> float:
        """The mean AUC of this cohort's fitted models on other people."""
        each = []
        for train in (self.fold != fold for fold in range(FOLDS)):
            smoother = self.design.learner(self.x[train], fresh.x)
            each.append(plain_auc(fresh.scored(self.probability(smoother, self.label[train]))))
        return float(np.mean(each))


def plain_auc(scored: Scored) -> float:
    return auc(scored, scored.once_each)[0]


def chance(cohorts: int) -> pd.DataFrame:
    """The share of cohorts in which each test says `beats_chance`."""
    rows = []
    for effect, count in ((0.0, cohorts), (0.7, cohorts // 4), (1.0, cohorts // 4), (1.5, cohorts // 4)):
        for seed in range(count):
            rng = np.random.default_rng([1, seed])
            scored, refit = Cohort.draw(DESIGNS[seed % len(DESIGNS)], effect, rng).cross_validate()
            unwidened = replace(scored, fold=np.zeros_like(scored.fold))
            tests = {
                "refit": refit_test(scored, refit, REFITS, seed=seed),
                "widened": prediction_test(scored, seed=seed),
                "one held-out fold": prediction_test(scored.take(scored.fold == 0), seed=seed),
                "not widened (unused)": prediction_test(unwidened, seed=seed),
            }
            claims = {name: test.beats_chance for name, test in tests.items()}
            rows.append({"effect": effect, "cohorts": count, "mean AUC": plain_auc(scored), **claims})
    return pd.DataFrame(rows).groupby(["effect", "cohorts"]).mean()


def coverage(cohorts: int) -> pd.DataFrame:
    """The share of 95% intervals that hold the fitted models' AUC on a large fresh sample."""
    rows = []
    for effect in (0.7, 1.0, 1.5, 2.0):
        for seed in range(cohorts):
            rng, design = np.random.default_rng([2, seed]), DESIGNS[seed % len(DESIGNS)]
            cohort = Cohort.draw(design, effect, rng)
            scored, _ = cohort.cross_validate()
            large = replace(design, people=FRESH_PEOPLE, most_visits=1)
            truth = cohort.auc_on(Cohort.draw(large, effect, rng))
            draws = auc(scored, resample_people(scored.people, seed))
            row = {"effect": effect, "cohorts": cohorts, "true AUC": truth}
            for name, refitted in (("covered", True), ("not widened (unused)", False)):
                figure = metric_estimate("auc", draws, scored, refitted=refitted)
                row[name] = (figure["low"] or 0) <= truth <= (figure["high"] or 0)
            rows.append(row)
    return pd.DataFrame(rows).groupby(["effect", "cohorts"]).mean()


def baseline(cohorts: int) -> pd.DataFrame:
    """The share of cohorts in which a sensor is said to beat, or to add to, age and sex."""
    rows = []
    # The sensor's effect of its own, its share of age, and the effect of age.
    sensors = {
        "noise, and age tells nothing": (0.0, 0.0, 0.0),
        "age plus noise": (0.0, 2.0, 1.2),
        "as good as age, and independent": (1.3, 0.0, 1.2),
        "much better than age": (2.0, 0.0, 0.6),
    }
    for name, (effect, of_age, age_effect) in sensors.items():
        for seed in range(cohorts // 4):
            rng, design = np.random.default_rng([3, seed]), DESIGNS[seed % len(DESIGNS)]
            cohort = Cohort.draw(design, effect, rng)
            age = rng.normal(size=design.people)[cohort.person] + age_effect * cohort.label
            facts = pd.DataFrame({"age": age, "sex": rng.integers(2, size=design.people)[cohort.person]})
            cohort.x[:, 0] += of_age * age
            scored, _ = cohort.cross_validate()
            beats = prediction_test(scored, seed=seed).beats_chance
            result = against_facts(scored, np.arange(len(age)), facts, cohort.label, seed=seed)
            claims = {"beats baseline": result["difference"], "adds": result["added"]}
            row = {"sensor": name, "cohorts": cohorts // 4, "beats chance": beats}
            rows.append(row | {claim: beats and is_gain(gain) for claim, gain in claims.items()})
    return pd.DataFrame(rows).groupby(["sensor", "cohorts"], sort=False).mean()


def winner(cohorts: int) -> pd.DataFrame:
    """The mean AUC of the best of 20 models, each on ten features drawn from a pool."""
    rows = []
    for name, pool, effect in (
        ("noise, little overlap", 200, 0.0),
        ("noise, much overlap", 20, 0.0),
        ("one real feature, in half of the models", 20, 1.2),
    ):
        for seed in range(cohorts // 4):
            rng, design = np.random.default_rng([4, seed]), Design(features=pool)
            cohort, counts = Cohort.draw(design, effect, rng), resample_people(design.people, seed)
            subsets = [rng.choice(pool, 10, replace=False) for _ in range(20)]
            models = [replace(cohort, x=cohort.x[:, subset]) for subset in subsets]
            draws = np.array([auc(model.cross_validate()[0], counts) for model in models])
            best = draws[:, 0].argmax()
            fresh = Cohort.draw(replace(design, people=FRESH_PEOPLE), effect, rng)
            figures = {
                "true AUC": models[best].auc_on(replace(fresh, x=fresh.x[:, subsets[best]])),
                "as picked": draws[best, 0],
                "corrected": corrected_best(draws, refitted=True),
                "not widened (unused)": corrected_best(draws, refitted=False),
            }
            rows.append({"models": name, "cohorts": cohorts // 4, **figures})
    return pd.DataFrame(rows).groupby(["models", "cohorts"], sort=False).mean()


def main() -> None:
    studies = {study.__name__: study for study in (chance, coverage, baseline, winner)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(studies)}")
    parser.add_argument("--cohorts", type=int, default=1000, help="cohorts without a signal")
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - set(studies):
        parser.error(f"no study is called {unknown.pop()}")
    for name in arguments.studies or studies:
        start = time.process_time()
        table = studies[name](arguments.cohorts).round(3).reset_index().to_string(index=False)
        print(f"\n{studies[name].__doc__} Simulated.\n{table}\n{time.process_time() - start:.0f} s of CPU")


if __name__ == "__main__":
    main()
