"""Everything that the top of a text export tells about its columns."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from frailnet.errors import FrailnetError
from frailnet.readers import limits
from frailnet.readers.columns import unique_names
from frailnet.readers.numerals import decimal_mark, is_number
from frailnet.readers.recordings import body
from frailnet.readers.recordings.header import Header, read_header
from frailnet.readers.recordings.preamble import Preamble, read_bare_preamble, read_preamble
from frailnet.readers.recordings.roles import is_counter, is_intervals, is_time, words
from frailnet.readers.recordings.source import Source, open_source
from frailnet.readers.recordings.stamps import is_stamp
from frailnet.readers.recordings.units import known_unit, split_unit
from frailnet.readers.text import declared_separator, split_line

T = TypeVar("T")
TOP_ROWS = 12


@dataclass(frozen=True)
class Layout:
    """`rows` holds the first `TOP_ROWS` samples and then some from further down, each as wide as `names`."""

    source: Source
    separator: str
    decimal: str | None
    lines_above: int
    cells_per_line: int
    rows: list[list[str]]
    named: bool
    names: list[str]
    units: list[str | None]
    rates: list[float | None]
    preamble: Preamble

    @property
    def path(self) -> Path:
        return self.source.path

    def unit_source(self, column: int) -> str:
        makers = self.preamble.makers_unit(self.names[column]) and not split_unit(self.names[column])[1]
        return "the maker's manual" if makers else "the header"


def find_layout(path: Path) -> Layout:
    source = open_source(path)
    separator, first = _find_body(source)
    lines = source.head
    bare = read_bare_preamble([split_line(line, separator) for line in lines[:3]]) if first < 2 else None
    if bare:
        first = 1 + len(bare.rates)
    header_end = first
    first += not bare and _is_about_columns(
        [split_line(line, separator) for line in lines[first:][:TOP_ROWS]]
    )
    rows = _samples(lines[first : first + TOP_ROWS] + body.probe(lines[first + TOP_ROWS :]), separator)
    if not rows:
        raise FrailnetError(f"{path} has a header but no samples. Check the export.")
    width = max(map(_used_width, rows))
    limits.check_limit(path, width, limits.MAX_COLUMNS, "columns")
    header = Header(0) if bare else read_header(lines[:header_end], separator, width)
    preamble = bare or read_preamble(lines[: header.line], separator)
    if header.names and min(map(_used_width, rows)) > len(header.names):
        _extend_header(path, header, rows, separator)
    width = max(width, _used_width(header.names))
    limits.check_limit(path, width, limits.MAX_COLUMNS, "columns")
    names, units = _name_columns(header, preamble, rows[0], width)
    return Layout(
        source=source,
        separator=separator,
        decimal=_find_decimal_mark(rows),
        lines_above=first,
        cells_per_line=max(width, len(header.names), *map(len, rows)),
        rows=[_fit(row, width, "") for row in rows],
        named=any(names),
        names=unique_names(names),
        units=units,
        rates=_fit(header.rates, width, None),
        preamble=preamble,
    )


def _is_about_columns(top: list[list[str]]) -> bool:
    """Whether the first of these rows numbers the columns, as pandas does, or counts their samples."""
    if len(top) < 4 or not all(top):
        return False
    cells, below = [cell for cell in top[0] if cell], [cell for row in top[1:] for cell in row]
    if not all(re.fullmatch(r"\d{1,10}( samples)?", cell) for cell in cells):
        return False
    numbers = [int(cell.split()[0]) for cell in cells]
    whole_below = all(re.fullmatch(r"\d{0,2}", cell) for cell in below)
    if (
        len(numbers) > 1
        and numbers[0] <= 1
        and numbers == list(range(numbers[0], numbers[-1] + 1)[: len(cells)])
    ):
        pointed = sum("." in cell or "," in cell for cell in top[1]) >= len(cells) - 1
        return len(numbers) > 3 - 2 * pointed and not whole_below
    # BIOPAC leaves the time empty in its row of counts.
    untimed = not top[0][0] and all(row[0] for row in top[1:])
    return bool(numbers) and untimed and len(set(numbers)) == 1 and numbers[0] > 100 and cells[0] not in below


def _find_body(source: Source) -> tuple[str, int]:
    """The separator, and the number of lines above the first sample."""
    lines = source.head
    sections = [
        i + 1 for i, line in enumerate(lines) if len(line) < 200 and body.DATA_SECTION.fullmatch(line)
    ]
    after = max(sections, default=0)
    probed = body.probe(lines[after:])
    separator = "\t" if source.converted else declared_separator(lines[0])
    # A spreadsheet that saves the file again may keep a `sep=` line that is no longer true.
    if separator is None or not (source.converted or any(separator in line for line in probed[-3:])):
        separator = body.find_separator(lines[after:])
        # Rows of 0,0 would pass for decimal commas, were it not for the two names above them.
        if separator == "\t" and probed and not source.converted and _names_two_columns(lines[after], probed):
            separator = ","
    samples = _samples(probed, separator)
    if not samples:
        raise FrailnetError(
            f"{source.path} holds no rows of numbers, so it is not a recording. Check the export."
        )
    limits.check_limit(source.path, _used_width(samples[-1]), limits.MAX_COLUMNS, "columns")
    return separator, after + body.find_first_sample(lines[after:], separator, samples)


def _names_two_columns(top: str, probed: list[str]) -> bool:
    names = split_line(top, ",")
    worded = len(names) == 2 and all(name[:1].isalpha() for name in names) and not known_unit(names[1])
    return worded and all(re.fullmatch(r"\d*,(0|[1-9]\d*)?", line.strip()) for line in probed[1:])


def _samples(lines: list[str], separator: str) -> list[list[str]]:
    return [row for line in lines if body.is_sample(row := split_line(line, separator))]


def _extend_header(path: Path, header: Header, rows: list[list[str]], separator: str) -> None:
    """Every row is wider than the names: the time or the row number has none, or commas split the numbers."""
    width = max(map(_used_width, rows))
    if width == len(header.names) + 1 and (
        is_stamp(rows[0][0]) or [row[0] for row in rows[:2]] == ["1", "2"]
    ):
        if is_stamp(rows[0][1]):
            header.names[:1] = ["date", header.names[0]]
        elif not (is_stamp(rows[0][0]) and "time" in header.names[0].lower()):
            header.names.insert(0, "")
        else:
            return
        header.units, header.rates = [None, *header.units], [None, *header.rates]
    elif (
        separator == ","
        and not is_intervals(header.names[-1], None)
        and not any("." in cell for row in rows for cell in row)
    ):
        raise FrailnetError(
            f"{path}: line {header.line + 1} names {len(header.names)} columns, but the rows have {width}. "
            "If commas are both the separator and the decimal mark, export it with semicolons or tabs."
        )


def _name_columns(
    header: Header, preamble: Preamble, row: list[str], width: int
) -> tuple[list[str], list[str | None]]:
    names, units = header.names, header.units
    if not names and 0 < len(preamble.names) <= width:
        timed = int(is_stamp(row[0]) and len(preamble.names) < width)
        names = ["time"] * timed + preamble.names
        if len(preamble.units) == len(preamble.names):
            units = [None] * timed + preamble.units
    elif not any(units) and len(channels := _numbered(names)) == len(preamble.units) > 0:
        units = [preamble.units[channels.index(j)] if j in channels else None for j in range(len(names))]
    elif not any(units) and len(preamble.units) == 1 == sum(map(is_number, row)):
        units = [preamble.units[0] if is_number(cell) else None for cell in row]
    names = _fit(names, width, "")
    units = [
        unit
        or split_unit(name)[1]
        or preamble.makers_unit(name)
        or (None if is_time(name, None) or is_counter(name) else preamble.common_unit)
        for name, unit in zip(names, _fit(units, width, None), strict=True)
    ]
    for z in range(2, width):
        # In `x, y, z (m/s^2)` the unit is all three's.
        if units[z] and not any(units[z - 2 : z]) and [*map(words, names[z - 2 : z + 1])] == ["x", "y", "z"]:
            units[z - 2 : z] = [units[z]] * 2
    return names, units


def _numbered(names: list[str]) -> list[int]:
    return [j for j, name in enumerate(names) if re.fullmatch(r"CH\d+", name)]


def _find_decimal_mark(rows: list[list[str]]) -> str | None:
    cells = [cell for row in rows for cell in row[:200] if is_number(cell)]
    # Where nothing but 1,234 occurs: a device writes three decimals in every row, and no thousands marks.
    columns = ([cell for cell in column if is_number(cell)] for column in zip(*rows, strict=False))
    return decimal_mark(cells) or ("," if any(c and all("," in x for x in c) for c in columns) else None)


def _fit(cells: list[T], width: int, filler: T) -> list[T]:
    return cells[:width] + [filler] * (width - len(cells))


def _used_width(row: list[str]) -> int:
    return next((len(row) - i for i, cell in enumerate(reversed(row)) if cell), 0)
