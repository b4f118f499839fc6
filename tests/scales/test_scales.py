import csv
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from frailnet.errors import FrailnetError
from frailnet.scales import Item, classify

CRITERIA = ("weight_loss", "exhaustion", "slowness", "weakness", "low_activity")


def sheet(**columns):
    columns = {name: cells if isinstance(cells, list) else [cells] for name, cells in columns.items()}
    rows = max(map(len, columns.values()))
    text = {name: [str(c).strip() for c in cells] * (rows // len(cells)) for name, cells in columns.items()}
    return {name: Item(t, pd.to_numeric(t, errors="coerce").astype(float)) for name, t in text.items()}


def fried(instead_of, cutoffs=None, **columns):
    others = {name: "no" for name in CRITERIA if name != instead_of}
    return classify("fried", sheet(**others | columns), cutoffs=cutoffs)


def scores(result):
    return [
        low if low == high else None for low, high in zip(result.score.low, result.score.high, strict=True)
    ]


@pytest.mark.parametrize(
    ("sex", "bmi", "limit"),
    [
        *[("M", 24, 29), ("M", 24.1, 30), ("male", 28, 30), ("M", 28.1, 32)],
        *[("F", 23, 17), ("F", 26, 17.3), ("Female", 29, 18), ("F", 29.1, 21)],
    ],
)
def test_grip_at_the_cutoff_is_weak(sex, bmi, limit):
    assert scores(fried("weakness", grip_kg=[limit, limit + 0.1], sex=sex, bmi=bmi)) == [1, 0]


@pytest.mark.parametrize(
    ("sex", "height_m", "limit"), [("M", 1.73, 7), ("M", 1.74, 6), ("F", 1.59, 7), ("F", 1.6, 6)]
)
def test_a_walk_at_the_cutoff_is_slow(sex, height_m, limit):
    person = {"sex": sex, "height_m": height_m}
    assert scores(fried("slowness", walk_s=[limit, limit - 0.1], **person)) == [1, 0]
    assert scores(fried("slowness", gait_speed_m_s=[4.57 / limit, 4.6 / limit], **person)) == [1, 0]
    over_4_m = [4.01 / 4.57 * limit, 3.99 / 4.57 * limit]
    assert scores(fried("slowness", {"timed_m": 4}, walk_s=over_4_m, **person)) == [1, 0]


def test_the_other_fried_measures():
    assert scores(fried("weight_loss", weight_loss_kg=[4.54, 4.5, -2, 999])) == [1, 0, 0, None]
    kcal = {"activity_kcal_week": [382, 383, 269, 270], "sex": ["M", "M", "F", "F"]}
    assert scores(fried("low_activity", **kcal)) == [1, 0, 1, 0]
    days = {"exhaustion_days_1": [3, 2, "", ""], "exhaustion_days_2": [0, 2, 5, 1]}
    assert scores(fried("exhaustion", **days)) == [1, 0, 1, None]


def test_missing_sex_or_size_matters_only_between_the_cutoffs():
    assert scores(fried("weakness", grip_kg=[17, 25, 33], sex="", bmi=25)) == [1, None, 0]
    assert scores(fried("weakness", grip_kg=[29, 31, 33], sex="M", bmi="-")) == [1, None, 0]


def test_overridden_cutoffs_and_coded_sex():
    cutoffs = {"grip_kg_men": 28, "grip_kg_women": [18], "male_code": 0, "female_code": 1}
    trials = {"grip_kg_1": [27, 28, 18, 19], "grip_kg_2": [29, 29, "", 19]}
    assert scores(fried("weakness", cutoffs, sex=[0, 0, 1, 1], **trials)) == [1, 0, 1, 0]


@given(st.lists(st.sampled_from(["YES", "NO ", "Incapable"]), min_size=5, max_size=5))
def test_a_class_is_given_exactly_when_no_missing_answer_could_change_it(answers):
    possible = product(*({"YES": [1], "NO ": [0]}.get(answer, [0, 1]) for answer in answers))
    classes = {(sum(met) >= 1) + (sum(met) >= 3) for met in possible}
    result = classify("fried", sheet(**dict(zip(CRITERIA, answers, strict=True))))
    assert result.index[0] == (classes.pop() if len(classes) == 1 else -1)
    assert ("'Incapable'" in result.reasons[0]) == (result.index[0] == -1)


def test_the_fried_count_equals_gstrides_own_index(real_data):
    with (real_data / "gstride" / "Database_register.csv").open(encoding="cp1252") as file:
        rows = [row for row in list(csv.reader(file, delimiter=";"))[3:] if row[1]]
    columns = {name: [row[i] for row in rows] for name, i in zip(CRITERIA, (18, 19, 20, 22, 23), strict=True)}
    result = classify("fried", sheet(**columns))
    complete = result.score.low == result.score.high
    assert (complete.sum(), (~complete).sum()) == (152, 11)
    assert (result.score.low == [int(row[24]) for row in rows])[complete].all()
    assert (result.index == -1).sum() == sum("cannot be determined" in why for why in result.reasons) == 3


def test_edmonton_five_is_not_frail():
    totals = sheet(total=[5, 6, 7, 8, 9, 10, 11, 12, "-"])
    assert classify("edmonton", totals).index.tolist() == [0, 1, 1, 1, 1, 1, 1, 1, -1]
    assert classify("edmonton", totals, rule="five_bands").index.tolist() == [0, 1, 1, 2, 2, 3, 3, 4, -1]


def test_edmonton_from_answers_and_measures():
    items = sheet(
        cognition=["No errors", 1, 2],
        admissions_count=[0, 2, 3],
        health=["Very good", "Fair", "poor"],
        help_activities_count=[1, 4, 5],
        social_support=["Always", "Sometimes", "Never"],
        medications_count=[4, 5, 9],
        timed_up_and_go_s=[10, 20, 20.5],
        **{name: ["no", 0, "yes"] for name in ("forgets_medication", "weight_loss", "mood", "incontinence")},
    )
    assert scores(classify("edmonton", items)) == [0, 7, 17]
    assert scores(classify("edmonton", items, cutoffs={"timed_up_and_go_s": [9, 19]})) == [1, 8, 17]


def kihon_answers(scoring, missing=()):
    healthy = dict(enumerate("YYYYYYYYNNNNNNNYNNYNNNNNN", 1))
    answers = {n: {"Y": "no", "N": "yes"}[a] if n in scoring else a for n, a in healthy.items()}
    answers[12] = 18.4 if 12 in scoring else 18.5
    return sheet(**{f"answers_{n}": "" if n in missing else answer for n, answer in answers.items()})


@pytest.mark.parametrize(
    ("scoring", "missing", "by_total", "by_criteria"),
    [
        ([], [], 0, 0),
        ([6, 7, 10], [], 0, 1),
        ([11, 12], [], 0, 1),
        ([13, 15], [], 0, 1),
        ([6, 7, 11, 13], [], 1, 0),
        ([1, 2, 3, 4, 5, 16, 17, 18, 19, 21, 25], [], 2, 0),
        ([1, 2, 3, 4, 5, 16, 17, 18, 19, 20], [], 2, 1),
        ([11], [12], 0, -1),
        ([1, 2, 3], [25], -1, 0),
    ],
)
def test_kihon(scoring, missing, by_total, by_criteria):
    items = kihon_answers(scoring, missing)
    assert classify("kihon", items).score.low[0] == len(scoring)
    assert classify("kihon", items).index[0] == by_total
    assert classify("kihon", items, rule="four_criteria").index[0] == by_criteria


def test_kihon_numbers_are_points_or_declared_answers():
    with pytest.raises(FrailnetError, match="yes_code"):
        classify("kihon", sheet(**{f"answers_{n}": 1 for n in range(1, 26)}))
    all_yes = sheet(**{f"answers_{n}": 1 for n in range(1, 26)})
    assert scores(classify("kihon", all_yes, cutoffs={"yes_code": 1, "no_code": 2})) == [15]
    points = sheet(weight_kg=[47, 48], height_cm=160, **{f"points_{n}": 1 for n in range(1, 26) if n != 12})
    assert scores(classify("kihon", points)) == [25, 24]


@pytest.mark.parametrize(
    ("instead_of", "cutoffs", "columns", "message"),
    [
        ("weakness", {}, {}, "weakness or grip_kg is missing"),
        ("weakness", {}, {"grip": 20}, "Did you mean 'grip_kg'"),
        ("", {}, {"grip_kg": 20}, "say the same thing"),
        ("", {}, {"bmi": 20}, "without bmi"),
        ("weakness", {}, {"weakness": [1, 2]}, "holds '2'"),
        ("weakness", {}, {"grip_kg": 20, "sex": 1, "bmi": 22}, "male_code"),
        ("slowness", {}, {"walk_s": 5, "sex": "F", "height_cm": [1.6, 1.7]}, "its unit"),
        ("", {"grip_men": 3}, {}, "Did you mean 'grip_kg_men'"),
        ("", {"walk_m": "far"}, {}, "must be a number"),
        ("weakness", {"grip_kg_men": [1, 2]}, {"grip_kg": 20, "sex": "M", "bmi": 22}, "one value, or 4"),
    ],
)
def test_mistakes_are_named(instead_of, cutoffs, columns, message):
    with pytest.raises(FrailnetError, match=message):
        fried(instead_of, cutoffs, **columns)


def test_other_cuts_need_their_classes():
    items = sheet(**dict.fromkeys(CRITERIA[1:], "no"), weight_loss=["no", "yes"])
    with pytest.raises(FrailnetError, match="together"):
        classify("fried", items, cuts=[1])
    assert np.array_equal(classify("fried", items, cuts=[1], classes=["robust", "other"]).index, [0, 1])
