"""Where the samples of a text export begin, how they are separated and what the columns are called."""

import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import IO

from frailnet.errors import FrailnetError
from frailnet.io import limits
from frailnet.io.columns import unique_names
from frailnet.io.numerals import MISSING, decimal_mark, is_number, is_word
from frailnet.io.recordings import stamps
from frailnet.io.recordings.preamble import Preamble, read_preamble
from frailnet.io.recordings.units import known_unit, normalise_unit, split_unit
from frailnet.io.sheets import is_workbook, read_sheets
from frailnet.io.text import (
    SEPARATORS,
    SPACES,
    check_is_text,
    declared_separator,
    find_encoding,
    open_bytes,
    split_line,
    usual_width,
)

_HEAD_BYTES = limits.MB // 8
_HEAD_LINES = 3000
_PROBED_LINES = 24
_DATA_SECTION = re.compile(r"\W*(\[\w*data\]|end_?of_?header|endheader|ascii_data)\W*", re.IGNORECASE)
_COMMENT = re.compile(r"^\s*(#+|//|%(?= ))\s*")
_RATE_CELL = re.compile(r"(\d{1,9}(?:[.,]\d+)?)\s*hz", re.IGNORECASE)


@dataclass
class Layout:
    path: Path
    encoding: str
    converted: bytes | None  # A workbook's cells as text.
    separator: str
    decimal: str | None
    skipped: int  # Lines above the first sample.
    rows: list[list[str]]  # Some samples from the top of the file, each as wide as `names`.
    cells_per_row: int  # With the empty ones that trailing separators make.
    named: bool
    names: list[str]
    units: list[str | None]
    rates: list[float | None]
    preamble: Preamble

    def open(self) -> IO[str]:
        return _open(self.path, self.encoding, self.converted)


def _open(path: Path, encoding: str, converted: bytes | None) -> IO[str]:
    raw = open_bytes(path, limits.MAX_RECORDING_BYTES) if converted is None else io.BytesIO(converted)
    return io.TextIOWrapper(raw, encoding=encoding, errors="replace")


def find_layout(path: Path) -> Layout:
    converted = _convert_workbook(path) if is_workbook(path) else None
    encoding, lines = _read_head(path, converted)
    declared = "\t" if converted else declared_separator(lines[0])
    after = max(
        (i + 1 for i, line in enumerate(lines) if len(line) < 80 and _DATA_SECTION.fullmatch(line)), default=0
    )
    probed = _probe(lines, after)
    separator = declared or _find_separator(probed)
    samples = [row for line in probed if _is_sample(row := split_line(line, separator))]
    if not samples:
        raise FrailnetError(f"{path} holds no rows of numbers, so it is not a recording. Check the export.")
    limits.check_limit(path, max(map(len, samples)), limits.MAX_COLUMNS, "columns")
    first = _find_first_sample(lines, separator, samples, after)
    start, stated = _find_bare_header(lines, separator, first)
    first += (start is not None) + bool(stated)
    rows = [
        row
        for line in lines[first : first + 12] + _probe(lines, first)
        if _is_sample(row := split_line(line, separator))
    ]
    if not rows:
        raise FrailnetError(f"{path} has a header but no samples. Check the export.")
    width = max(map(_used_width, rows))
    header = _Header(lines[:first] if start is None else [], separator, rows, width)
    preamble = read_preamble(lines[: header.line] if start is None else [])
    if start is not None:
        preamble.start, preamble.rates = start, stated
    width = max(width, _used_width(header.names))
    limits.check_limit(path, width, limits.MAX_COLUMNS, "columns")
    if header.names and min(map(_used_width, rows)) > len(header.names) + stamps.is_stamp(rows[0][0]):
        raise FrailnetError(
            f"{path}: line {header.line + 1} names {len(header.names)} columns, but the rows have {width}. "
            "If commas are both the separator and the decimal mark, export it with semicolons or tabs."
        )
    names, units = header.names, [normalise_unit(cell) for cell in header.units]
    if not names and preamble.names and len(preamble.names) <= width:
        lead = int(stamps.is_stamp(rows[0][0]) and len(preamble.names) < width)
        names = ["time"] * lead + preamble.names
        units = [None] * lead + preamble.units if len(preamble.units) == len(preamble.names) else []
    elif not any(units) and len(preamble.units) == 1 == len([c for c in rows[0] if is_number(c)]):
        units = [preamble.units[0] if is_number(cell) else None for cell in rows[0]]
    names = _fit(names, width, "")
    return Layout(
        path,
        encoding,
        converted,
        separator,
        decimal_mark(cell for row in rows for cell in row[:200]) or _usual_mark(separator, rows),
        first,
        [_fit(row, width, "") for row in rows],
        max(map(len, rows)),
        any(names),
        unique_names(names),
        [
            unit or split_unit(name)[1] or preamble.makers_unit(name)
            for name, unit in zip(names, _fit(units, width, None), strict=True)
        ],
        _fit(header.rates, width, None),
        preamble,
    )


def _usual_mark(separator: str, rows: list[list[str]]) -> str | None:
    """Where every number is like 1,234. Devices write no thousands marks, but they do write 3 decimals."""
    cells = [cell for row in rows for cell in row if is_number(cell)]
    marked = [cell for cell in cells if "," in cell]
    return "," if marked and len(marked) == len(cells) and separator == ";" else None


def _fit(cells: list, width: int, filler: object) -> list:
    return cells[:width] + [filler] * (width - len(cells))


def _used_width(row: list[str]) -> int:
    return next((len(row) - i for i, cell in enumerate(reversed(row)) if cell), 0)


def _convert_workbook(path: Path) -> bytes:
    for sheet in read_sheets(path):
        if sum(map(_is_sample, list(sheet.rows.values())[:500])) > 1:
            rows = (sheet.rows.get(number, []) for number in range(1, max(sheet.rows) + 1))
            return "\n".join("\t".join(" ".join(cell.split()) for cell in row) for row in rows).encode()
    raise FrailnetError(f"{path} has no sheet with rows of numbers, so it is not a recording.")


def _read_head(path: Path, converted: bytes | None) -> tuple[str, list[str]]:
    with open_bytes(path, limits.MAX_RECORDING_BYTES) if converted is None else io.BytesIO(converted) as raw:
        head = raw.read(_HEAD_BYTES)
        while max(head.count(b"\n"), head.count(b"\r")) < 200 and len(head) <= 2 * limits.MAX_LINE_BYTES:
            if not (more := raw.read(len(head))):
                break
            head += more
        complete = not raw.read(1)
    encoding = find_encoding(head)
    text = head.decode(encoding, errors="replace")
    check_is_text(path, text)
    if re.match(r'\s*(\{\s*"|\[\s*[{\[]|<[?!a-zA-Z])', text[:200]):
        raise FrailnetError(f"{path} is JSON or XML, which frailnet does not read. Export it as CSV or EDF.")
    lines = text.replace("\0", "").replace("\r\n", "\n").replace("\r", "\n").split("\n", _HEAD_LINES)
    limits.check_limit(
        path, max(map(len, lines[:_HEAD_LINES])), limits.MAX_LINE_BYTES, "characters in a line"
    )
    widest = max(lines[:_HEAD_LINES], key=len)
    limits.check_limit(path, max(map(widest.count, "\t;,|")), 2 * limits.MAX_COLUMNS, "separators in a line")
    return encoding, lines if complete and len(lines) <= _HEAD_LINES else lines[:-1] or lines


def _probe(lines: list[str], after: int) -> list[str]:
    """Lines spread over the lower half of the head, where samples are likeliest."""
    filled = [line for line in lines[after:] if line.strip(' \t,;|"\x1a')]
    lower = filled[len(filled) // 2 :] if len(filled) > 3 else filled[1:] or filled
    # An odd stride does not fall into step with a channel that fills every second or tenth row.
    return lower[:: len(lower) // _PROBED_LINES | 1][-2 * _PROBED_LINES :]


def _is_value(cell: str) -> bool:
    return is_number(cell) or stamps.is_stamp(cell)


def _is_sample(row: list[str]) -> bool:
    filled = [cell for cell in row[:100] if cell.casefold() not in MISSING] or [c for c in row if c][:100]
    return any(map(is_number, filled)) and 3 * sum(map(_is_value, filled)) >= len(filled)


def _find_separator(lines: list[str]) -> str:
    """The first separator that leaves nothing but values, or else the one that leaves the fewest others."""

    def merit(separator: str) -> tuple[float, bool]:
        rows = [split_line(line, separator)[:100] for line in lines[-10:]]
        rows = [row for row in rows if _is_sample(row)]
        cells = [cell for row in rows for cell in row if cell.casefold() not in MISSING]
        split = usual_width(rows)[0] > 1
        if not cells or (not split and separator != "\t"):
            return 0, False
        return round(sum(map(_is_value, cells)) / len(cells) * len(rows)), split

    merits = {separator: merit(separator) for separator in SEPARATORS}
    for separator in ("\t", ";", "|"):
        if merits[separator][1]:
            return separator
    if merits[","][1] and merits["\t"][0] and _is_decimal_comma(lines):
        return "\t"
    if merits[SPACES][1] and not any(", " in line for line in lines) and merits[SPACES][0] >= merits[","][0]:
        return SPACES
    return max(merits, key=merits.__getitem__)


def _is_decimal_comma(lines: list[str]) -> bool:
    """Whether lines such as 0,812 are one number each: the part before the comma neither counts nor varies."""
    pairs = [match for line in lines if (match := re.fullmatch(r'\s*"?(-?\d+)(?:,(\d+))?"?\s*', line))]
    if len(pairs) < 0.8 * len(lines):
        return False
    whole = [int(pair[1][:18]) for pair in pairs]
    padded = any(pair[2] and len(pair[2]) > 1 and pair[2].startswith("0") for pair in pairs)
    counting = len(set(whole)) > 2 and whole == sorted(whole)
    return padded or not all(pair[2] for pair in pairs) or (not counting and max(map(abs, whole)) <= 2)


def _kind(cell: str) -> str:
    return (
        ""
        if cell.casefold() in MISSING
        else "n"
        if is_number(cell)
        else "t"
        if stamps.is_stamp(cell)
        else "w"
    )


def _find_first_sample(lines: list[str], separator: str, samples: list[list[str]], after: int) -> int:
    """The first of several lines in a row whose cells are of the same kinds as the samples further down."""
    columns = list(zip_longest(*(row[:100] for row in samples), fillvalue=""))
    kinds = [Counter(filter(None, map(_kind, column))).most_common(1) for column in columns]
    usual = [kind[0][0] if kind else "" for kind in kinds]
    least = min(sum(map(bool, row)) for row in samples)

    def fits(row: list[str]) -> bool:
        agree = all(
            _kind(cell) in ("", kind) or kind in ("", "w") for cell, kind in zip(row, usual, strict=False)
        )
        leads = bool(row[0]) or not all(columns[0])
        return (
            agree and _is_sample(row) and (2 * sum(map(bool, row)) > least or (leads and len(row) >= least))
        )

    run: list[int] = []
    longest: list[int] = []
    for number in range(after, len(lines)):
        row = split_line(lines[number], separator)
        if not any(map(is_word, row)) and not any(map(is_number, row)):
            if run or not any(row):
                continue
            run.append(number)
        elif fits(row):
            run.append(number)
        elif not (len(run) > 1 and _is_sample(row) and len(row) >= len(usual)):
            run = []
        longest = run if len(run) > len(longest) else longest
        if len(run) >= 8:
            break
    return (
        longest[0]
        if longest
        else next(i for i, line in enumerate(lines) if split_line(line, separator) in samples)
    )


def _find_bare_header(lines: list[str], separator: str, first: int) -> tuple[float | None, list[float]]:
    """The start and the rate where they stand, without names, above each column (as Empatica has them)."""
    top = [[cell for cell in split_line(line, separator) if cell] for line in lines[:3]]
    if first > 1 or len(top) < 3 or not all(top):
        return None, []
    stated = top[0][0]
    if is_number(stated) and re.fullmatch(r"1\d{9}([.,]\d*)?", stated):
        start = float(stated.replace(",", "."))
    elif stamps.has_date(stated) and (day := stamps.midnights(parsed := stamps.parse_stamps([stated]), None)):
        start = float(day[0][0] * day[1] + parsed[0, stamps.CLOCK_S])
    else:
        return None, []
    if len(set(top[0])) == len(set(top[1])) == 1 and re.fullmatch(r"[1-9]\d{0,3}([.,]\d*)?", top[1][0]):
        return start, [float(top[1][0].replace(",", "."))]
    return None, []


class _Header:
    """The names, and any rows of units or rates, in the lines just above the samples."""

    def __init__(self, lines: list[str], separator: str, rows: list[list[str]], width: int) -> None:
        self.line = len(lines)
        self.names: list[str] = []
        self.units: list[str] = []
        self.rates: list[float | None] = []
        candidates: list[tuple[int, list[str]]] = []
        filled = [number for number, line in enumerate(lines) if re.search(r"\w", line)]
        for number in reversed(filled[-6:]):
            cells = self._split(_COMMENT.sub("", lines[number], count=1), separator, width)
            present = [cell for cell in cells if cell]
            if not present or declared_separator(lines[number]) or _DATA_SECTION.fullmatch(lines[number]):
                break
            rates = [_RATE_CELL.fullmatch(cell) for cell in cells]
            if sum(map(bool, rates)) == len(present) and len(cells) >= width - 1:
                self.rates = [float(rate[1].replace(",", ".")) or None if rate else None for rate in rates]
            elif (
                self._is_units(present) and len(cells) >= width - 1 and not self.units and number > filled[0]
            ):
                self.units = cells
            elif self._is_names(cells, present, width):
                candidates.append((number, cells))
            elif all(re.fullmatch(r"[\d.,e-]+ ?m?s", cell) for cell in present):
                continue
            else:
                break
            self.line = min(self.line, number) if not candidates else self.line
        if candidates:
            self.line, self.names = max(candidates, key=lambda found: len(set(found[1]) - {""}))
            self._tell_twins_apart(lines, separator, candidates)

    def _tell_twins_apart(self, lines: list[str], separator: str, rows: list[tuple[int, list[str]]]) -> None:
        """X, Y, Z, X, Y, Z take the name of their sensor from the row above."""
        counts = Counter(self.names)
        above = split_line(lines[self.line - 1], separator) if self.line else []
        if max(counts.values()) > 1 and sum(map(bool, above)) > 1 and not any(map(_is_value, above)):
            group, names = "", []
            for name, upper in zip(self.names, _fit(above, len(self.names), ""), strict=True):
                group = upper or group
                names.append(f"{group} {name}".strip() if name and counts[name] > 1 else name)
            self.names = names

    @staticmethod
    def _split(line: str, separator: str, width: int) -> list[str]:
        cells = [cell.strip("'") for cell in split_line(line, separator)]
        if separator == SPACES and len(cells) != width:
            # Names may hold spaces of their own: `Time (s)  Acc X (g)`.
            for pattern in (r"\s{2,}|\t", r"\s+(?![\[(])", r"(?<=[\])])\s+", ","):
                if len(parts := re.split(pattern, line.strip())) == width:
                    return [part.strip() for part in parts]
            return []
        return cells

    @staticmethod
    def _is_units(present: list[str]) -> bool:
        formats = re.compile(r"[\[(].*[\])]|.*(hh:mm|mm:ss|yyyy).*|no_units|-", re.IGNORECASE)
        units = sum(
            bool(known_unit(cell) or formats.fullmatch(cell)) for cell in present if cell.lower() != "hr"
        )
        return 2 * units > len(present) or (units > 2 and len(set(present)) < len(present))

    @staticmethod
    def _is_names(cells: list[str], present: list[str], width: int) -> bool:
        setting = re.search(r"[:=]$", present[0]) or (
            width == 1 and re.search(r"[:=]\s*\S|\d ?[hH]z", present[0])
        )
        numbered = present[1:] == [str(n) for n in range(1, len(present))] and len(present) > 3
        words = sum(not _is_value(cell) for cell in present)
        wide = (
            len(cells) >= width - 1
            and 2 * len(present) >= width
            and len(present) >= min(width, 2) - (not cells[0])
        )
        return (
            not setting
            and (numbered or 2 * words > len(present))
            and (wide or len(present) > 1 < words == len(present) >= width / 2)
        )
