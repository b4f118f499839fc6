import numpy as np
import pandas as pd
import pytest
import yaml


@pytest.fixture(scope="session")
def people():
    """A simulated subject table in which age and `gait` each tell the label, and `echo` is age plus noise."""

    def make(count=120, seed=0):
        rng, frail = np.random.default_rng(seed), (np.arange(count) % 3 == 0).astype(int)
        age = (72 + 7 * frail + rng.normal(0, 6, count)).round()
        return pd.DataFrame(
            {
                "id": [f"{i:03}" for i in range(count)],
                "state": np.where(frail, "frail", "fit"),
                "age": age,
                "sex": rng.choice(["F", "M"], count),
                "gait": 2 * frail + rng.normal(size=count),
                "echo": age + rng.normal(0, 3, count),
                **{f"noise{i}": rng.normal(size=count) for i in range(4)},
            }
        )

    return make


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    """Write a subject table and its cohort.yaml, with a feature group per column, and return the folder."""

    def write(table, features=("gait", "echo"), signals=None, **subjects):
        folder = tmp_path_factory.mktemp("cohort")
        table.to_csv(folder / "people.csv", index=False)
        groups = {name: [name] for name in features}
        spec = {
            "subjects": {"file": "people.csv", "id": "id", "features": groups, **subjects},
            "labels": {"state": {"column": "state", "classes": ["fit", "frail"]}},
        }
        (folder / "cohort.yaml").write_text(yaml.safe_dump(spec | ({"signals": signals} if signals else {})))
        return folder

    return write


@pytest.fixture(scope="session")
def logreg(train):
    return lambda root, *more, **options: train(
        "model=logreg", "data=table", f"data.root={root}", *more, **options
    )
