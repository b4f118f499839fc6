"""Findings that make a verdict unsound, and those that do not."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.stats import norm
from sklearn.metrics import roc_auc_score

from frailnet.catalogue import build_data
from frailnet.commands import main
from frailnet.data.samples import COMPARATOR
from frailnet.report import verdict as section
from frailnet.report.comparison import comparison
from frailnet.report.run import Run
from frailnet.runs.audits import audit, caveats_ahead
from frailnet.runs.facts import plain_facts
from frailnet.runs.inputs import Inputs
from frailnet.runs.verdict import judge_evaluation
from frailnet.stats.classification import summarise

QUICK = ("cv.folds=2", "model.params.C=1")


def loaded(root):
    return build_data({"name": "table", "root": str(root)}).load("table")


def found_in(root, *, from_signals=False):
    data = loaded(root)
    inputs = Inputs(
        data.samples.table, [] if from_signals else data.source.table_inputs(data.samples, clinical=False)
    )
    return {finding["kind"]: finding["finding"] for finding in audit(data, inputs)}


def with_label(root, **label):
    spec = yaml.safe_load((root / "cohort.yaml").read_text())
    (root / "cohort.yaml").write_text(yaml.safe_dump(spec | {"labels": {"frailty": label}}))
    return root


@pytest.fixture(scope="module")
def fried():
    """People whose slowness is a cut of `pace`. `gait_speed` is a sensor's rougher measure of the same."""
    rng = np.random.default_rng(0)
    pace, others = rng.normal(0.9, 0.2, 120), (rng.random((120, 4)) < 0.2) * 1
    table = pd.DataFrame(others, columns=["weak", "weight_loss", "exhaustion", "inactive"])
    table = table.assign(id=range(120), pace=pace, slow=(pace < 0.8) * 1, grip_kg=rng.normal(25, 6, 120))
    table["gait_speed"] = pace + rng.normal(0, 0.15, 120)
    return table.assign(count=table["slow"] + others.sum(axis=1))


def test_a_doubled_table_is_unsound_in_the_terminal_and_in_the_report(logreg, people, cohort, capsys):
    names = [f"x{k}" for k in range(30)]
    table = people(40).join(
        pd.DataFrame(np.random.default_rng(0).normal(1, 0.1, (40, 30)).round(2), columns=names)
    )
    table.loc[0, "age"] = 999
    root = cohort(pd.concat([table, table.assign(id="Q" + table["id"])]), ["gait", *names], age="age")
    run = logreg(root, *QUICK)
    metrics, shown = json.loads((run / "metrics.json").read_text()), " ".join(capsys.readouterr().out.split())
    verdict = metrics["verdict"]
    assert (verdict["sound"], verdict["caveats"], verdict["beats_chance"]) == (False, ["duplicate"], True)
    assert shown.index("This verdict is not sound") < shown.index("The model beats chance")
    assert "not plausible in years: 999" in shown and "cv.repeats=5" in verdict["sentences"][-1]

    assert "not sound (duplicate)" in comparison([Run(run)])["notes"][0]
    badges = section.verdict(Run(run))[0].badges
    assert badges[:2] == [("bad", "Not sound: duplicate"), ("warning", "Beats chance, with a caveat")]
    assert "good" not in {tone for tone, _ in badges}


def test_confounding_is_no_caveat_and_repeats_show_their_range(logreg, people, cohort):
    table = people(90)
    table["site"] = np.where(
        (table["state"] == "frail") ^ (table.index % 10 == 0), 2, 1 + 2 * (table.index % 2)
    )
    root = cohort(table, ["echo"], age="age", confounders=["site"])
    metrics = json.loads((logreg(root, *QUICK, "cv.repeats=2") / "metrics.json").read_text())
    assert (metrics["verdict"]["sound"], metrics["verdict"]["caveats"]) == (True, [])
    assert "site ('2' for 10% of fit, 90% of frail)" in metrics["audits"][0]["finding"]
    assert metrics["verdict"]["baseline"]["auc"]["value"] > 0.88
    assert "mean of 2 splits" in " ".join(metrics["verdict"]["sentences"])


def test_the_device_is_in_the_baseline_once_and_as_a_category():
    rows = pd.DataFrame({"age": [70, 999, 80], "device": [1.0, 2.0, 3.0]})
    facts = plain_facts(rows)
    assert facts["device"].dtype == object and facts["age"].isna().tolist() == [False, True, False]
    assert list(plain_facts(rows.assign(**{"confounder: Unit": rows["device"]}))) == ["age", "Unit"]


def test_a_plain_measure_stands_beside_the_baseline(people, cohort):
    table = people()
    samples = loaded(cohort(table)).samples
    samples = replace(samples, rows=samples.rows.assign(**{COMPARATOR + "steps": table["gait"]}))
    p = 1 / (1 + np.exp(1 - table["gait"]))
    predictions = pd.DataFrame(
        {"subject": table["id"], "label": table["state"], "p_fit": 1 - p, "p_frail": p}
    )
    predictions["predicted"] = np.where(p > 0.5, "frail", "fit")
    verdict = judge_evaluation(samples, predictions, summarise(predictions, samples.classes, seed=0))
    assert verdict["comparators"]["steps"]["difference"]["value"] == pytest.approx(0, abs=0.02)
    assert "not shown to beat 'steps' alone" in " ".join(verdict["sentences"])


def test_gaps_that_go_with_the_label_are_found_unless_they_mean_unable(people, cohort):
    table = people(150)
    unable = (table["state"] == "frail") & (table.index < 45)
    table["tug"] = table["noise0"].astype(str).mask(unable, "Incapable")
    table["noise1"] = table["noise1"].mask(table.index % 5 == 0)
    assert "0% of fit, 30% of frail lack 'tug'." in found_in(cohort(table, ["tug", "noise1"]))["missingness"]
    assert found_in(cohort(table, ["tug", "noise1"], unable=["Incapable"])) == {}


def test_scattered_gaps_tell_together(people, cohort):
    table, rng = people(150), np.random.default_rng(0)
    rate = np.where(table["state"] == "frail", 0.08, 0.01)[:, None]
    values = pd.DataFrame(rng.normal(size=(150, 25))).add_prefix("x").mask(rng.random((150, 25)) < rate)
    assert "usual number of inputs" in found_in(cohort(table.join(values), list(values)))["missingness"]


@pytest.mark.parametrize("scored_here", [True, False])
def test_a_criterion_among_the_inputs_is_a_giveaway_whatever_its_name(fried, cohort, scored_here):
    items = {"slowness": "slow", "weakness": "weak", "low_activity": "inactive"}
    items |= {"weight_loss": "weight_loss", "exhaustion": "exhaustion"}
    label = {"scale": "fried", "items": items} if scored_here else {"column": "count"}
    root = with_label(
        cohort(fried, ["pace", "grip_kg", "gait_speed"]), **label, cuts=[1], classes=["fit", "frail"]
    )
    found = found_in(root)
    assert "'pace' (of which 'slow' is a cut), 'grip_kg'." in found["giveaway"]
    assert "'gait_speed'" in found["criterion"]
    unlabelled = build_data({"name": "table", "root": str(root)}).load("table", training=False)
    assert [finding["kind"] for finding in caveats_ahead(unlabelled)] == ["giveaway"]


def test_a_sensors_own_measure_is_named_and_no_more(fried, cohort):
    names = ["left_foot_walk_s", "gait_speed_m_s", "tug_s"]
    table = fried.assign(**dict.fromkeys(names, fried["pace"]))
    root = with_label(cohort(table, names), column="slow", cuts=[1], classes=["fit", "frail"])
    found = found_in(root, from_signals=True)
    assert list(found) == ["criterion"] and all(name in found["criterion"] for name in names)


def test_a_measure_that_nobody_has_is_not_named(fried, cohort):
    root = with_label(cohort(fried, ["gait_speed"]), column="slow", cuts=[1], classes=["fit", "frail"])
    data = loaded(root)
    inputs = Inputs(data.samples.table.assign(tug_s=np.nan), [])
    found = {finding["kind"]: finding["finding"] for finding in audit(data, inputs)}
    assert "'gait_speed'" in found["criterion"] and "tug_s" not in found["criterion"]


def test_grip_is_no_giveaway_for_another_label(fried, cohort):
    table = fried.assign(frailty_index=fried["count"] / 10)
    root = with_label(
        cohort(table, ["grip_kg"]), column="frailty_index", cuts=[0.1], classes=["fit", "frail"]
    )
    assert found_in(root) == {}


def test_a_small_class_is_counted_among_those_tested(people, cohort):
    data = loaded(cohort(people(), ["noise0"]))
    (finding,) = audit(data, Inputs(data.samples.table, ["noise0"]), data.samples.subjects[:12])
    assert finding["kind"] == "small_class" and "8 fit, 4 frail" in finding["finding"]


def test_predict_refuses_nothing_names_what_it_fills_in_and_knows_unable(logreg, people, cohort, capsys):
    table = people(90)
    unable = (table["state"] == "frail") & (table.index < 36)
    table = table.assign(
        **{name: table[name].astype(str).mask(unable, "Incapable") for name in ("gait", "echo")}
    )
    run = logreg(cohort(table, unable=["Incapable"]), *QUICK)
    assert (
        pd.read_csv(run / "predictions.csv").sort_values("subject")["predicted"][unable.to_numpy()] == "frail"
    ).all()

    def predict(gait, echo):
        capsys.readouterr()
        main(["predict", str(run), "--set", f"gait={gait}", "--set", f"echo={echo}", "--json"])
        return json.loads(capsys.readouterr().out)

    answer = predict("Incapable", "incapable")
    assert (answer["predicted"], answer["filled_in"], answer["warnings"]) == ("frail", [], [])
    answer = predict(0.5, "refused")
    assert answer["filled_in"] == ["echo"] and "'echo' (which is 'refused')" in answer["warnings"][0]
    for cells in (("", ""), ("refused", "NA")):
        with pytest.raises(SystemExit, match="no input has a value"):
            predict(*cells)


@pytest.mark.parametrize(("name", "auc"), [("gstride", 0.746), ("nhanes_wrist", 0.853)])
def test_the_real_cohorts_are_sound(logreg, real_data, name, auc):
    metrics = json.loads((logreg(real_data / name) / "metrics.json").read_text())
    assert metrics["verdict"]["sound"] is True
    assert metrics["metrics"]["auc"]["value"] == pytest.approx(auc, abs=0.01)
    assert metrics["verdict"]["beats_baseline"] is (name == "nhanes_wrist")


def test_a_good_sensor_in_a_small_cohort_is_no_giveaway(people, cohort):
    table = people(60)
    frail = table["state"] == "frail"
    table["gait"] = norm.ppf(table.groupby("state")["gait"].rank(pct=True) - 0.02) + 2.3 * frail
    assert 0.95 < roc_auc_score(frail, table["gait"]) < 0.97
    assert found_in(cohort(table, ["gait"])) == {}


def test_check_warns_of_a_doubled_table_and_suggests_repeats(people, cohort, capsys):
    table = people(30)
    main(
        [
            "check",
            str(cohort(pd.concat([table, table.assign(id="Q" + table["id"])]), ["gait", "echo", "noise0"])),
        ]
    )
    shown = " ".join(capsys.readouterr().out.split())
    assert "a verdict would not be sound" in shown and "000 = Q000" in shown and "cv.repeats=5" in shown
