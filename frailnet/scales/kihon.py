"""The Kihon Checklist: 25 yes-or-no items, classed by their total or by four criteria on the first 20."""

import numpy as np

from frailnet.scales.items import YES_NO, Score, Sheet, total

RULES = {
    "total": ([4, 8], ["robust", "prefrail", "frail"]),
    "four_criteria": ([1], ["nonfrail", "frail"]),
}
ITEMS = (
    *(f"{kind}_{number}" for kind in ("answers", "points") for number in range(1, 26)),
    *("bmi", "weight_kg", "height_cm", "height_m"),
)
CUTOFFS = {
    "bmi": 18.5,
    "overall": 10,
    "physical": 3,
    "nutrition": 2,
    "oral": 2,
    "yes_code": None,
    "no_code": None,
}
_CRITERIA = {"overall": (1, 20), "physical": (6, 10), "nutrition": (11, 12), "oral": (13, 15)}
_NO_SCORES = {*range(1, 9), 16, 19}
_BMI_ITEM = 12


def score(sheet: Sheet, rule: str) -> Score:
    asked = [n for n in range(1, 26) if n <= 20 or rule == "total" or _is_given(sheet, n)]
    points = [_points(sheet, number) for number in asked]
    if rule == "total":
        return total(points)
    return total(
        [total(points[a - 1 : b]).at_least(sheet.cutoffs[name]) for name, (a, b) in _CRITERIA.items()]
    )


def _is_given(sheet: Sheet, number: int) -> bool:
    return f"answers_{number}" in sheet.items or f"points_{number}" in sheet.items


def _points(sheet: Sheet, number: int) -> Score:
    measures = ("bmi", "weight_kg") if number == _BMI_ITEM else ()
    name = sheet.one_of(f"answers_{number}", f"points_{number}", *measures)
    if name in measures or (measures and np.any(sheet.items[name].numbers > 9)):
        bmi = sheet.bmi() if name in measures else sheet.measure(name, 8, 90)
        return Score.where(bmi < sheet.cutoffs["bmi"], bmi)
    if name.startswith("points"):
        return Score.of(sheet.points(name, words={}))
    # The form prints 0 and 1 as points, so a bare 1 may mean "no". Numbers need a declared coding.
    codes = {sheet.cutoffs["no_code"]: 0, sheet.cutoffs["yes_code"]: 1}
    codes.pop(None, None)
    fix = "List scored items under 'points', or declare cutoffs: {yes_code: ..., no_code: ...}."
    yes = sheet.coded(name, YES_NO, codes, fix)
    return Score.of(1 - yes if number in _NO_SCORES else yes)
