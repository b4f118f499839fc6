import json
import shutil

import numpy as np
import pandas as pd

NOISE = [f"noise{i}" for i in range(4)]


def findings(folder):
    audits = json.loads((folder / "metrics.json").read_text())["audits"]
    assert all(audit["advice"] for audit in audits)
    return {audit["kind"]: audit["finding"] for audit in audits}


def test_a_sound_cohort_with_repeated_visits_and_coarse_features_has_no_finding(logreg, people, cohort):
    table = people()
    assert findings(logreg(cohort(pd.concat([table, table[:20]]), ["gait", *NOISE], sex="sex"))) == {}
    assert findings(logreg(cohort(table.round(), NOISE))) == {}


def test_faults_in_a_table_are_each_named(logreg, people, cohort):
    table = people(54)
    frail = table["state"] == "frail"
    table.loc[5, NOISE] = table.loc[1, NOISE]
    table = table.assign(count=3 * frail + table.index % 3, grip=table["gait"].mask(frail).round(-1))
    table["unit"] = np.where(frail | (table.index < 6), "new", "old")
    root = cohort(table, [*NOISE, "count", "grip"], device="unit", confounders=["gait"])
    found = findings(logreg(root))
    assert "001 = 005." in found["duplicate"]
    assert "'count' (AUC 1.00" in found["giveaway"] and "whether 'grip' is missing" in found["giveaway"]
    assert "'new' for 11% of fit, 100% of frail" in found["device"]
    assert "gait" in found["confounding"]
    assert "18 frail" in found["small_class"]


def test_faults_in_recordings_are_each_named(train, people, cohort):
    table, rng = people(45), np.random.default_rng(0)
    root = cohort(table, [], {"rr": {"files": "{subject}.txt"}})
    for row in table.itertuples():
        if row.state == "fit" or row.Index > 15:
            np.savetxt(root / f"{row.id}.txt", rng.normal(0.8, 0.02, 120 if row.state == "fit" else 160))
    shutil.copy(root / "001.txt", root / "002.txt")
    found = findings(train("model=logreg", "data=hr_walk", f"data.root={root}"))
    assert "001 = 002." in found["duplicate"]
    assert "recording length" in found["length"]
    assert "0 of 30 fit, 6 of 15 frail" in found["exclusions"]


def test_the_real_foot_sensors_are_confounded_with_the_groups(logreg, real_data):
    found = findings(logreg(real_data / "foot_imu"))
    assert "age" in found["confounding"] and "Sensor" in found["confounding"] and "device" in found


def test_real_recordings_of_one_length_are_not_said_to_differ(train, real_data):
    run = train("model=logreg", "data=hrv", f"data.root={real_data / 'heart_failure'}")
    assert "length" not in findings(run)
    assert json.loads((run / "metrics.json").read_text())["verdict"]["beats_chance"] is True
