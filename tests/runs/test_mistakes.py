"""A user's mistake gets one clear message, and costs no finished work."""

import shutil

import numpy as np
import pandas as pd
import pytest
import wfdb

from frailnet.commands import main

TABLE, WALK = ("model=logreg", "data=table"), ("model=logreg", "data=hr_walk", "cv.folds=2")


@pytest.fixture
def walks(small_cohort, tmp_path):
    return shutil.copytree(small_cohort("hr_walk"), tmp_path / "Étude (2024), ${a}")


def flatten(root, subject):
    wfdb.wrsamp(subject, 250, ["mV"], ["ECG"], np.ones((8000, 1)), fmt=["16"], write_dir=str(root / "ecg"))


def features(rows):
    return np.random.default_rng(0).normal(size=(rows, 4))


def test_bad_recordings_are_listed_and_the_run_goes_on(train, walks):
    flatten(walks, "001")
    (walks / "ecg/002.hea").unlink()
    (walks / "ecg/003.dat").write_bytes(b"x")
    (walks / "acc/004.csv").write_text("")
    run = train(*WALK, f"data.root={walks}")
    reasons = pd.read_csv(run / "excluded.csv", dtype=str).set_index("subject")["reason"]
    assert sorted(reasons.index) == ["001", "002", "003", "004"]
    assert "001.hea: the ECG is flat" in reasons["001"]
    assert "002.hea: the file does not exist" in reasons["002"]
    assert "003" in reasons["003"]
    assert "004.csv" in reasons["004"]
    assert len(pd.read_csv(run / "predictions.csv")) == 12


def test_when_every_ecg_is_flat_the_error_says_so(train, walks):
    for number in range(1, 17):
        flatten(walks, f"{number:03d}")
    with pytest.raises(SystemExit, match=r"no visit .* can be used.*\.hea: the ECG is flat"):
        train(*WALK, f"data.root={walks}")


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (np.zeros(20), r"only one class has any people \(20 no, 0 yes\)"),
        (np.arange(20) < 3, r"too few people for 5 folds: 17 no, 3 yes.*cv.folds=3"),
    ],
)
def test_a_cohort_that_cannot_be_folded(train, table_cohort, labels, message):
    with pytest.raises(SystemExit, match=message):
        train(*TABLE, f"data.root={table_cohort(range(20), labels, features(20))}")


def test_an_unknown_column_and_missing_files(train, table_cohort, tmp_path):
    root = table_cohort(range(20), np.arange(20) % 2, features(20))
    (root / "other.yaml").write_text(
        (root / "cohort.yaml").read_text().replace("column: ill", "column: illl")
    )
    with pytest.raises(SystemExit, match=r"people.csv.*'illl'.*Did you mean 'ill'"):
        train(*TABLE, f"data.root={root}", f"data.cohort={root / 'other.yaml'}")
    (root / "people.csv").unlink()
    with pytest.raises(SystemExit, match=r"people.csv: the subject table does not exist"):
        train(*TABLE, f"data.root={root}")
    with pytest.raises(SystemExit, match=r"cohort.yaml: the file does not exist.*frailnet init"):
        train(*TABLE, f"data.root={tmp_path}")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (("model=lstm", "data=table"), "model=lstm does not fit data=table. These do: .*logreg"),
        ((*TABLE, "cv.folds=one"), "cv.folds: .*'one'"),
        ((*TABLE, "data.label=frialty"), "Did you mean 'frailty'"),
        ((*TABLE, "data.features=mobilty"), "Did you mean 'mobility'"),
        ((*TABLE, "model.params.solver=newton"), "logreg refused its settings"),
        ((*TABLE, "data.subgroup=age:88+"), "subgroup age:88"),
        ((*TABLE, "cv.leaky=true"), "needs a classifying network"),
    ],
)
def test_a_wrong_setting(train, small_cohort, overrides, message):
    with pytest.raises(SystemExit, match=message):
        train(*overrides, f"data.root={small_cohort('table')}")


def test_a_folder_is_never_overwritten_by_a_different_run(train, table_cohort, tmp_path):
    root = table_cohort(range(20), np.arange(20) % 2, features(20))
    run = train(*TABLE, f"data.root={root}")

    def state():
        return {path: path.stat().st_mtime_ns for path in run.rglob("*.*") if path.name != ".lock"}

    before = state()
    train(*TABLE, f"data.root={shutil.copytree(root, tmp_path / 'moved')}", output_dir=run)
    with pytest.raises(SystemExit, match=r"different run \(seed was 0, is 1"):
        train(*TABLE, f"data.root={root}", "seed=1", output_dir=run)
    with pytest.raises(SystemExit, match="different run"):
        main(["evaluate", f"run={run}", f"data.root={root}", f"output_dir={run}"])
    (root / "people.csv").write_text((root / "people.csv").read_text().replace("0.1", "0.2"))
    with pytest.raises(SystemExit, match=r"people.csv changed"):
        train(*TABLE, f"data.root={root}", output_dir=run)
    assert state() == before
    with pytest.raises(SystemExit, match="already holds other files"):
        train(*TABLE, f"data.root={root}", output_dir=root)
