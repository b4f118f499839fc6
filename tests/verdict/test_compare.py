import json
import shutil

import pandas as pd
import pytest

from frailnet.commands import main


def compared(out, *folders):
    main(["compare", *map(str, folders), f"output_dir={out}"])
    return json.loads((out / "comparison.json").read_text())


@pytest.fixture(scope="module")
def root(people, cohort):
    return cohort(people(90), ["gait", "echo", "noise0"], age="age", sex="sex")


@pytest.fixture(scope="module")
def sweep(root, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    settings = ["model=logreg", "data=table", f"data.root={root}", "jobs=1", "refits=0", "report=false"]
    with pytest.raises(SystemExit, match="1 of the sweep's jobs failed"):
        main(["train", "-m", *settings, "data.features=noise0,gait,echo,absent", f"output_dir={folder}"])
    return folder


def test_a_sweep_ends_in_a_ranking_with_its_failed_job_listed(sweep):
    result = json.loads((sweep / "comparison.json").read_text())
    (only,) = result["sets"]
    assert [run["run"] for run in only["runs"]] == [f"data.features={f}" for f in ("gait", "echo", "noise0")]
    assert only["winner"]["corrected"] <= only["winner"]["picked"]
    assert only["friedman"]["folds"] == 5
    assert "has no 'absent'" in result["failed"][0]["reason"]
    table = pd.read_csv(sweep / "comparison.csv")
    assert table["difference"][1:].tolist() == pytest.approx((table["auc"] - table["auc"][0])[1:].tolist())
    assert table["difference_high"][2] < 0
    assert (sweep / "comparison.png").read_bytes().startswith(b"\x89PNG")


def test_subgroups_stand_side_by_side(logreg, root, tmp_path, capsys):
    result = compared(tmp_path, *(logreg(root, f"data.subgroup=sex:{sex}") for sex in "FM"))
    assert [(s["winner"], s["runs"][0]["difference"]) for s in result["sets"]] == [(None, None)] * 2
    assert "no paired test and no winner" in capsys.readouterr().out


def test_a_run_does_not_differ_from_its_copy_and_its_name_stays_text(sweep, tmp_path):
    run = next(sweep.glob("*gait*"))
    result = compared(tmp_path / "out", run, run, shutil.copytree(run, tmp_path / "=1+1 $^$ [red]"))
    assert result["sets"][0]["runs"][1]["difference"] == {
        "value": 0,
        "low": 0,
        "high": 0,
        "p": 1,
        "p_holm": 1,
    }
    assert pd.read_csv(tmp_path / "out" / "comparison.csv")["run"][1].startswith("'=1+1")


def test_folders_without_a_finished_run(sweep, tmp_path):
    cases = {
        tmp_path / "nowhere": "no such folder",
        tmp_path: "holds no run",
        next(sweep.glob("*absent*")): "no finished run",
    }
    for folder, message in cases.items():
        with pytest.raises(SystemExit, match=message):
            compared(tmp_path / "out", folder)


def test_forecasts_are_paired_by_person_and_the_least_error_wins(sweep, tmp_path):
    for name, errors in (("worse", [3, 4, 5, 6]), ("better", [1, 3, 3, 4])):
        (folder := tmp_path / name).mkdir()
        bins = pd.DataFrame({"subject": list("abcdd"), "time": range(5), "actual": 70})
        bins.assign(predicted=[70 + e for e in [*errors, errors[-1]]]).to_csv(folder / "predictions.csv")
        mae = {"value": (sum(errors) + errors[-1]) / 5, "low": None, "high": None}
        facts = {"simulated": True, "cohort": "c", "label": None, "protocol": "time", "metrics": {"mae": mae}}
        (folder / "metrics.json").write_text(json.dumps(facts))
        (folder / "run.json").write_text(json.dumps({"settings": {"data": {}}}))
    (only,) = compared(tmp_path / "out", tmp_path / "worse", tmp_path / "better")["sets"]
    assert (only["winner"]["run"], only["winner"]["picked"]) == ("better", pytest.approx(3))
    assert only["runs"][1]["difference"]["value"] == pytest.approx(9 / 5)
    with pytest.raises(SystemExit, match="no score in common"):
        compared(tmp_path / "out", tmp_path / "worse", sweep)
