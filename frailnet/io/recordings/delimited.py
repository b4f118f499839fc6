"""Any device's text export: which columns are channels, which is the clock, and at what rate."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from frailnet.errors import FrailnetError
from frailnet.io.numerals import is_number, is_word
from frailnet.io.recordings import clocks, roles, stamps
from frailnet.io.recordings.clocks import Clock
from frailnet.io.recordings.layout import Layout, find_layout
from frailnet.io.recordings.recording import DAY_S, Channel, Recording, Request, even_times
from frailnet.io.recordings.samples import Samples, read_samples
from frailnet.io.recordings.sampling import measure_rate, spread_packets
from frailnet.io.recordings.units import SECONDS_PER, known_unit

# Each range spans less than a factor of 1,000, so one unit of time at most can fit it.
_WAVEFORM_HZ = (5.0, 4500.0)
_HEART_RATE_HZ = (1 / 100, 9.0)
_NO_RATE = "states no rate and has no timestamps"


class _Columns:
    """A layout's columns by their job, as indices."""

    def __init__(self, layout: Layout, request: Request) -> None:
        self.layout = layout
        cells = [[cell for cell in column if cell] for column in zip(*layout.rows, strict=True)]
        everything = range(len(cells))
        self.stamped = [j for j in everything if 2 * sum(map(stamps.is_stamp, cells[j])) > len(cells[j])]
        self.dates = [j for j in self.stamped if not any(map(stamps.has_time, cells[j]))]
        self.numeric = [j for j in everything if 2 * sum(map(is_word, cells[j])) <= len(cells[j])]
        names, units = layout.names, layout.units
        self.counters = [j for j in self.numeric if roles.is_counter(names[j])]
        self.times = [j for j in self.stamped if j not in self.dates]
        self.times += [j for j in self.numeric if roles.is_time(names[j], units[j])]
        asked = [request.locate(names, wanted) for wanted in request.channels or []]
        if names[0] == "column 1" and len(self.numeric) > 1 and 0 in self.numeric and 0 not in asked:
            self._classify_nameless_first()
        self.declared = request.time is not None
        others = {*self.times, *self.counters}
        if request.time is not None:
            self.times = [request.locate(names, request.time)]
        others.update(self.times)
        self.channels = asked or [j for j in self.numeric if j not in others]
        for column in {*self.channels, *self.times}:
            if column not in self.numeric and (column in self.channels or column not in self.stamped):
                raise FrailnetError(
                    f"{layout.path}: column '{names[column]}' holds text such as '{cells[column][0][:60]}', not "
                    f"{'numbers' if column in self.channels else 'times'}. Pick another column."
                )
        if not self.channels:
            raise FrailnetError(f"{layout.path} has times but no column of values. Check the export.")

    def _classify_nameless_first(self) -> None:
        """A first column that only ever rises is a time or a row number."""
        cells = [row[0].replace(",", ".") for row in self.layout.rows if is_number(row[0])]
        try:
            values = np.array(cells, dtype=float)
        except ValueError:
            return
        top, lower = values[:12], values[12:]
        rising = (np.diff(top) >= 0).all() and (np.diff(lower) >= 0).all() and values[-1] >= top[-1]
        if len(values) > 2 and rising and len(set(values)) > min(len(top) - 1, 5):
            counts = np.median(np.diff(top)) == 1 and values[0] < 1e8
            (self.counters if counts or self.layout.named else self.times).append(0)

    def clocks_of(self, channel: int) -> list[int]:
        """Where time columns alternate with channels, each channel has the one to its left."""
        repeated = [j for j in self.times if j - 1 not in self.times and j + 1 not in self.times]
        if len(repeated) > 1 and len(repeated) == len(self.times) and repeated[-1] < self.numeric[-1]:
            if not self.stamped and min(repeated) < channel:
                return [max(j for j in repeated if j < channel)]
        return self.times

    def describe(self, column: int) -> Channel:
        layout = self.layout
        return Channel(layout.names[column], column + 1, layout.units[column], layout.rates[column])


def list_channels(path: Path) -> list[Channel]:
    columns = _Columns(find_layout(path), Request(path))
    return [columns.describe(column) for column in columns.channels]


def read(request: Request) -> Recording:
    layout = find_layout(request.path)
    columns = _Columns(layout, request)
    request.shared_rate([columns.describe(column) for column in columns.channels])
    timing = {j for channel in columns.channels for j in columns.clocks_of(channel)}
    if not columns.declared:
        timing.update(columns.counters[:1])
    stamped = [j for j in columns.stamped if j in timing or j in columns.dates[:1]]
    samples = read_samples(layout, sorted({*columns.channels, *timing} - {*stamped}), stamped)
    groups: dict[tuple[int, ...], list[int]] = {}
    for channel in columns.channels:
        groups.setdefault((*columns.clocks_of(channel), _spacing(samples.numbers[channel])), []).append(
            channel
        )
    if len(groups) > 1 and not (request.channels is None and _leads_with_intervals(columns, samples)):
        rates = {}
        for group in groups.values():
            rate = _assemble(replace(request, rate=None), columns, samples, group, lenient=True).rate
            rates.update(dict.fromkeys(group, rate and float(f"{rate:.4g}")))
        request.shared_rate([replace(columns.describe(column), rate=rate) for column, rate in rates.items()])
    return _assemble(request, columns, samples, columns.channels)


def _spacing(values: np.ndarray) -> int:
    """Rows from one value to the next, where a slow channel fills only every so many rows; otherwise 1."""
    filled = np.flatnonzero(~np.isnan(values[:100_000]))
    steps = np.diff(filled)
    if len(steps) < 3:
        return 1
    usual = int(np.median(steps))
    return usual if (abs(steps - usual) <= 1).mean() > 0.8 and (steps > 1).mean() > 0.8 else 1


def _leads_with_intervals(columns: _Columns, samples: Samples) -> bool:
    first = columns.describe(columns.channels[0])
    values = samples.numbers[first.position - 1]
    return roles.is_intervals(first.name, first.unit) and roles.interval_unit(values) is not None


def _assemble(
    request: Request, columns: _Columns, samples: Samples, picked: list[int], lenient: bool = False
) -> Recording:
    layout = columns.layout
    channels = [columns.describe(column) for column in picked]
    lead = samples.numbers[picked[0]]
    stated = [channels[0].rate] if channels[0].rate else layout.preamble.rates
    named_intervals = roles.is_intervals(channels[0].name, channels[0].unit) and roles.interval_unit(lead)
    nameless = len(picked) == 1 and not (layout.named or stated or request.rate)
    intervals = bool(request.intervals or named_intervals)
    if nameless and not intervals and roles.look_like_intervals(lead):
        intervals = not columns.times or _paces(samples.numbers.get(columns.times[0]), lead)
    unit = None
    if intervals:
        unit = channels[0].unit if channels[0].unit in ("s", "ms") else roles.interval_unit(lead)
        if unit is None:
            raise FrailnetError(
                f"{layout.path}: the values in '{channels[0].name}' are not RR intervals in seconds or ms. "
                "Pick the column that holds them with `channels`."
            )
        beat_hz = 1 / (np.nanmedian(lead[lead > 0]) * SECONDS_PER[unit]) if (lead > 0).any() else 1.0
        expected: tuple[float, float] | None = (beat_hz / 20, beat_hz * 20)
    else:
        expected = _expected_rates(request, channels, stated)
    name, clock, wall = _find_clock(columns, samples, picked[0], expected, stated or [request.rate])
    data = np.column_stack([samples.numbers[column] for column in picked])
    sparse = intervals or all(_spacing(samples.numbers[column]) > 1 for column in picked)
    rows = _find_rows(layout.path, data[:, :1] if intervals else data, clock, sparse)
    data = data[rows]
    start, zone_s = layout.preamble.start, layout.preamble.zone_s
    times = None
    if clock:
        seconds = clock.seconds[rows]
        if len(seconds) > 2 and seconds[0] > seconds[-1] and (np.diff(seconds) <= 0).all():
            data, seconds, rows = data[::-1], seconds[::-1], np.arange(samples.count)[rows][::-1]
        times = clocks.run_forward(layout.path, name, seconds)
        first = wall.seconds[rows][0] if wall else np.nan
        if wall and wall.origin is not None and not np.isnan(first):
            day = start - start % DAY_S if start and not (wall.origin or zone_s) else 0
            start, zone_s = wall.origin + float(first) + day, wall.zone_s
        elif start is not None and not np.isnan(clock.seconds[0]):
            start += max(float(seconds[0] - clock.seconds[0]), 0)
    names, units = [channel.name for channel in channels], [channel.unit for channel in channels]
    if intervals:
        if times is None:
            times = np.concatenate([[0], np.cumsum(data[1:, 0].clip(0)) * SECONDS_PER[str(unit)]])
        return Recording(data, times, names, None, [unit, *units[1:]], start, zone_s)
    spacing = _spacing(lead) if sparse and not channels[0].rate else 1
    if spacing > 1:
        stated = [] if clock else [rate / spacing for rate in stated]
    if lenient and times is None and not stated:
        return Recording(data, np.zeros(len(data)), names, None if spacing > 1 else request.rate, units)
    rate = _settle_rate(request, columns, stated, times)
    times = even_times(len(data), rate) if times is None else spread_packets(times, rate)
    return Recording(data, times, names, rate, units, start, zone_s)


def _paces(times: np.ndarray | None, intervals: np.ndarray) -> bool:
    """Whether a time column advances by each interval, as the times of beats do."""
    if times is None or len(times) < 3 or not np.nanstd(intervals) > 0:
        return False
    for own in (intervals[1:], intervals[:-1]):
        ratios = np.diff(times)[own > 0] / own[own > 0]
        if any((abs(ratios / scale - 1) < 0.005).mean() > 0.7 for scale in (1e-3, 1, 1e3)):
            return bool(np.nanstd(np.diff(times)) > 0.003 * np.nanmean(np.diff(times)))
    return False


def _expected_rates(
    request: Request, channels: list[Channel], stated: list[float]
) -> tuple[float, float] | None:
    if rates := stated or ([request.rate] if request.rate else []):
        return min(rates) / 20, max(rates) * 20
    kinds = {roles.channel_kind(channel.name, channel.unit) for channel in channels}
    axes = {"x", "y", "z"} <= {roles.words(channel.name) for channel in channels}
    if axes or kinds & {"ecg", "acc", "gyro", "pressure"}:
        return _WAVEFORM_HZ
    return _HEART_RATE_HZ if kinds & {"hr", "counts"} else None


def _find_clock(
    columns: _Columns, samples: Samples, channel: int, expected: tuple[float, float] | None, rates: list
) -> tuple[str, Clock | None, Clock | None]:
    """The steadiest clock with its name, and the one that tells the time of day."""
    layout = columns.layout
    found: list[tuple[str, Clock]] = []
    for column in columns.clocks_of(channel):
        name, clock = layout.names[column], None
        if column in samples.stamps:
            date = samples.stamps[columns.dates[0]] if columns.dates else None
            source = f"{layout.path}, column '{name}',"
            clock = clocks.from_stamps(source, samples.stamps[column], date, layout.preamble.day_first)
        else:
            values = samples.numbers[column]
            tick_s = SECONDS_PER.get(layout.units[column] or "") or _tick_from_name(name, values)
            counts = expected == _WAVEFORM_HZ and not tick_s and values[0] < 1e8 and _step(values) == 1
            clock = None if counts else clocks.from_numbers(values, tick_s, expected)
        if clock and np.nanmax(clock.seconds, initial=-np.inf) > np.nanmin(clock.seconds, initial=np.inf):
            found.append((name, clock))
    wall = next((clock for _, clock in found if clock.origin is not None), None)
    if found:
        name, clock = min(found, key=lambda item: _unsteadiness(item[1].seconds))
        return name, clock, wall
    if columns.counters and not columns.declared and len(rates) == 1 and rates[0]:
        counts = clocks.unwrap_counter(samples.numbers[columns.counters[0]])
        if _step(counts) == 1 and not (np.diff(counts) < 0).any():
            return layout.names[columns.counters[0]], Clock(counts / rates[0]), None
    return "", None, None


def _step(values: np.ndarray) -> float:
    steps = np.diff(values[:10_000])
    steps = steps[~np.isnan(steps)]
    return float(np.median(steps)) if len(steps) else np.nan


def _tick_from_name(name: str, values: np.ndarray) -> float | None:
    named = roles.words(name)
    if named == "sample time fine":
        # Xsens counts microseconds in DOT sensors and tenths of a millisecond in the others.
        return 1e-6 if _step(values) > 2000 else 1e-4
    units = [known_unit(word) for word in named.split()]
    return next((SECONDS_PER[unit] for unit in units if unit in ("s", "ms", "us", "ns")), None)


def _unsteadiness(seconds: np.ndarray) -> float:
    """A sensor's own clock steps more evenly than the phone that received its packets."""
    steps = np.diff(seconds[:10_000])
    steps = steps[~np.isnan(steps)]
    if not steps.any():
        return np.inf
    return round(float(np.abs(steps - np.median(steps)).mean() / np.abs(steps).mean()), 4)


def _find_rows(path: Path, data: np.ndarray, clock: Clock | None, sparse: bool) -> np.ndarray | slice:
    """The rows that are samples. An empty row between samples is one, unless it has no time either."""
    filled = ~np.isnan(data).all(axis=1)
    if not filled.any():
        raise FrailnetError(f"{path} has no values in the chosen channels. Pick others with `channels`.")
    if clock is None:
        return filled if sparse else slice(filled.argmax(), len(filled) - filled[::-1].argmax())
    timed = ~np.isnan(clock.seconds)
    if len(timed) > 2 and not filled[-1] and clock.seconds[-1] < clock.seconds[-2]:
        timed[-1] = False  # The file was cut off within its last stamp.
    if (filled & ~timed).any():
        # Some devices stamp only the first sample of each packet.
        latest = np.maximum.accumulate(np.where(timed, np.arange(len(timed)), timed.argmax()))
        clock.seconds = clock.seconds[latest]
    rows = filled if sparse else filled | timed
    return slice(None) if rows.all() else rows


def _settle_rate(request: Request, columns: _Columns, stated: list[float], times: np.ndarray | None) -> float:
    measured = None if times is None else measure_rate(times)
    if measured:
        # A header may give the rate of the sensor where the rows are averages, or list several sensors.
        stated = sorted((r for r in stated if abs(r / measured - 1) < 0.2), key=lambda r: abs(r - measured))[
            :1
        ]
    if len(stated) == 1:
        return request.confirm_rate(stated[0], "header")
    if measured:
        return request.confirm_rate(measured, "timestamps", tolerance=0.1)
    if stated:
        return request.confirm_rate(
            None, f"states several rates ({', '.join(f'{r:g}' for r in stated[:8])} Hz)"
        )
    if columns.times:
        name = columns.layout.names[columns.times[0]]
        return request.confirm_rate(
            None, f"states no rate, and '{name}' does not advance in a known unit of time"
        )
    return request.confirm_rate(None, _NO_RATE)
