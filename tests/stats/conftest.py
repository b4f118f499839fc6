import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax


@pytest.fixture
def make_predictions():
    """A table like predictions.csv, for classes named a, b, c... Labels depend on `people` alone."""

    def make(people=60, classes=2, *, signal=1.0, repeats=1, visits=1, seed=0, decimals=12):
        rng, names = np.random.default_rng(seed), np.array(list("abcde"[:classes]))
        label = np.minimum(np.arange(people) % (classes + 1), classes - 1)
        tables = []
        for repeat in range(repeats):
            p = softmax(rng.normal(size=(people, classes)) + signal * np.eye(classes)[label], axis=1)
            p = np.column_stack([1 - p[:, 1:].round(decimals).sum(axis=1), p[:, 1:].round(decimals)])
            table = pd.DataFrame(p, columns=[f"p_{name}" for name in names]).assign(
                subject=[f"{i:03}" for i in range(people)],
                repeat=repeat,
                fold=np.arange(people) // (classes + 1) % 5,
                label=names[label],
                predicted=names[p.argmax(axis=1)],
            )
            tables += [table.assign(visit=visit + 1) for visit in range(visits)]
        return pd.concat(tables, ignore_index=True), names.tolist()

    return make
