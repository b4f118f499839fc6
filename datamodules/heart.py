"""What the heart modalities share: a file to beat intervals, and the bounds of a walk within it."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from datamodules.base import DataModule, DataSettings
from frailnet.errors import FrailnetError
from frailnet.io.cohort import Visit
from frailnet.io.patterns import Source
from frailnet.io.recordings import Recording, read_recording
from frailnet.io.signal_spec import SignalSpec
from frailnet.samples import Trace
from frailnet.signals.beats import find_beats
from frailnet.signals.rr import intervals_from_beats, remove_ectopic, to_milliseconds
from frailnet.signals.sampling import even_grid
from frailnet.signals.walk import find_walk

HEART_SIGNALS = ("ecg", "rr", "hr")
FEWEST_BEATS = 10
LONGEST_BEAT_S = 3.0
_CLOCK = re.compile(r"(?:.*[ T])?(?:(\d+):)?(\d+):(\d+(?:\.\d*)?)")


class HeartSettings(DataSettings):
    detector: Literal["robust", "pan_tompkins"] = "robust"
    ectopic: Literal["median", "previous", "none"] = "median"
    ectopic_tolerance: float = Field(0.2, gt=0, lt=1)


@dataclass
class Heart:
    """Beat intervals; from a heart-rate file, the interval that each reading implies."""

    path: Path
    signal: str
    recording: Recording
    times_s: np.ndarray
    """The end of each interval, from the start of the recording."""
    rr_ms: np.ndarray
    """NaN for a removed beat, noise or a gap."""
    noisy_s: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))

    def between(self, start_s: float, end_s: float) -> tuple[np.ndarray, np.ndarray]:
        inside = slice(*np.searchsorted(self.times_s, [start_s, end_s]))
        return self.times_s[inside], self.rr_ms[inside]

    def kept_share(self, start_s: float, end_s: float) -> float:
        """The share of the stretch that kept intervals cover."""
        rr_ms = self.between(start_s, end_s)[1]
        if self.signal == "hr":
            covered_s = np.isfinite(rr_ms).sum() * np.median(np.diff(self.times_s))
        else:
            covered_s = np.nansum(rr_ms) / 1000
        return float(min(covered_s / (end_s - start_s), 1))

    def traces(self, start_s: float, end_s: float, spans_s: dict[str, np.ndarray]) -> list[Trace]:
        times_s, rr_ms = self.between(start_s, end_s)
        traces = [
            Trace("Heart rate", "bpm", times_s, 60_000 / rr_ms, spans_s=spans_s | {"noise": self.noisy_s})
        ]
        if self.signal == "ecg":
            shown = (self.recording.times >= start_s) & (self.recording.times < start_s + 10)
            beats = {"beats": self.between(start_s, start_s + 10)[0]}
            label = self.recording.units[0] or "ECG"
            ecg = self.recording.data[shown, 0]
            traces.insert(
                0, Trace("ECG", label, self.recording.times[shown], ecg, beats, {"noise": self.noisy_s})
            )
        return traces


class HeartData(DataModule):
    """A base for modalities that start from ECG, RR intervals or heart rate."""

    Settings = HeartSettings

    def heart_signal(self) -> str:
        return self.first_signal(*(name for name in HEART_SIGNALS if name in self.signals))

    def read_heart(self, path: Path) -> Heart:
        signal = self.heart_signal()
        spec: SignalSpec = getattr(self.cohort.spec.signals, signal)
        recording = read_recording(path, spec.channels, spec.rate, time=spec.time, intervals=signal == "rr")
        if len(recording.channels) > 1 and not (signal == "ecg" and spec.channels):
            raise FrailnetError(
                f"{path}: it has the channels {', '.join(recording.channels[:12])}. "
                f"Name the one to use under signals.{signal}.channels in cohort.yaml."
            )
        values, times_s, noisy_s = recording.data[:, 0], recording.times, np.empty((0, 2))
        if signal == "ecg":
            rate = rate_of(recording, path)
            if not np.fmax.reduce(values) > np.fmin.reduce(values):
                raise FrailnetError(f"{path}: the ECG is flat. Check the electrodes and 'channels'.")
            beats = find_beats(even_grid(times_s, values, rate), rate, self.settings.detector)
            (times_s, rr_ms), noisy_s = intervals_from_beats(beats), beats.noisy_s
        elif signal == "rr":
            rr_ms = to_milliseconds(values, spec.unit or recording.units[0])
            times_s = np.maximum.accumulate(times_s) + np.nan_to_num(rr_ms[0]) / 1000
            gaps = np.flatnonzero(np.diff(times_s) > rr_ms[1:] / 1000 + LONGEST_BEAT_S) + 1
            times_s, rr_ms = np.insert(times_s, gaps, times_s[gaps - 1]), np.insert(rr_ms, gaps, np.nan)
        else:
            rr_ms = 60_000 / np.where(values > 0, values, np.nan)
        rr_ms = remove_ectopic(rr_ms, self.settings.ectopic, self.settings.ectopic_tolerance)
        if (kept := np.isfinite(rr_ms).sum()) < FEWEST_BEATS:
            raise FrailnetError(
                f"{path}: only {kept} usable heartbeats were found. Check the signal and its unit."
            )
        return Heart(path, signal, recording, times_s, rr_ms, noisy_s)

    def has_walks(self) -> bool:
        return self.cohort.spec.walk is not None or self.cohort.spec.signals.acc is not None

    def walk_bounds(self, visit: Visit, source: Source, heart: Heart) -> tuple[float, float]:
        """The walk's start and end on the heart recording's clock: the examiner's, or else from acceleration."""
        if visit.walk is not None:
            start_s, end_s = (_examiners_time(text, heart) for text in visit.walk)
            if end_s <= start_s:
                raise FrailnetError(
                    f"the examiner's end '{visit.walk[1]}' is not after the start '{visit.walk[0]}'."
                )
            return start_s, end_s
        spec = self.cohort.spec.signals.acc
        files = [
            s for s in visit.files.get("acc", []) if not (s.trial and source.trial) or s.trial == source.trial
        ]
        if spec is None or not files:
            raise FrailnetError(
                f"{heart.path}: neither the examiner's times nor an acceleration file bound the walk."
            )
        acc = read_recording(files[0].path, spec.channels, spec.rate, time=spec.time)
        rate = rate_of(acc, files[0].path)
        try:
            start_s, end_s = find_walk(even_grid(acc.times, acc.data, rate), rate)
        except FrailnetError as error:
            raise FrailnetError(f"{files[0].path}: {error}") from None
        offset_s = acc.offset_from(heart.recording)
        return start_s + offset_s, end_s + offset_s


def rate_of(recording: Recording, path: Path) -> float:
    if recording.rate is None:
        raise FrailnetError(f"{path}: the file does not tell its sampling rate. Give 'rate' in cohort.yaml.")
    return recording.rate


def _examiners_time(text: str, heart: Heart) -> float:
    """Seconds or `m:ss` from the recording's start; `h:mm:ss` is the time of day if the file has a clock."""
    plain = text.replace(",", ".")
    if re.fullmatch(r"\d+(\.\d*)?", plain):
        return float(plain)
    if not (clock := _CLOCK.fullmatch(plain)):
        raise FrailnetError(f"the examiner's time '{text}' is not seconds, m:ss or h:mm:ss.")
    seconds = 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3])
    if clock[1] is None or heart.recording.start is None:
        return seconds
    of_day = (seconds - heart.recording.start) % 86_400
    return of_day if of_day <= heart.times_s[-1] else seconds
