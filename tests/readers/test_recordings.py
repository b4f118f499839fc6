import datetime
import gzip

import edfio
import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from frailnet.errors import FrailnetError
from frailnet.readers.recordings import companions, list_channels, read_marks, read_recording
from frailnet.readers.recordings.sampling import measure_rate

MORNING = datetime.datetime(2024, 3, 21, 10, 15, 30, tzinfo=datetime.UTC)
WAVE = np.sin(np.arange(1000) / 7)


def column(values, name="time"):
    return f"{name},ecg\n" + "".join(f'"{value}",{i % 7}\n' for i, value in enumerate(values))


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S,%f",
        "%Y/%m/%d %H:%M:%S.%f +00:00",
        "%d.%m.%Y %H:%M:%S.%f",
        "%d/%m/%y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%d-%b-%Y %H:%M:%S.%f",
        "%B %d, %Y %H:%M:%S.%f UTC",
        "%Y%m%d_%H%M%S.%f",
        "[%H:%M:%S.%f %d/%m/%Y]",
    ],
)
def test_spellings_of_time_pass_midnight(read, form):
    first = MORNING.replace(hour=23, minute=59, second=58)
    recording = read(column((first + datetime.timedelta(seconds=i / 8)).strftime(form) for i in range(40)))
    np.testing.assert_allclose(recording.times, np.arange(40) / 8, atol=1e-6)
    assert (recording.rate, recording.start) == (8, first.timestamp())


@pytest.mark.parametrize(
    ("stamps", "start"),
    [
        (["23:59:58", "23:59:59", "00:00:00", "00:00:01"], 86398),
        (["59:58.0", "59:59.0", "00:00.0", "00:01.0"], None),
        ([f"01/02/2024 10:00:0{i}" for i in range(4)], 36000),
        (
            ["01/02/2024 23:59:58", "01/02/2024 23:59:59", "02/02/2024 00:00:00", "02/02/2024 00:00:01"],
            1706831998,
        ),
        ([f"2024-10-27 02:{t}" for t in ("59:58", "59:59", "00:00", "00:01")], 1729997998),
        ([f"2024-10-27T02:{t}" for t in ("59:58+02", "59:59+02", "00:00+01", "00:01+01")], 1729990798),
    ],
)
def test_clocks_that_turn_over_or_lack_a_certain_date(read, stamps, start):
    recording = read(column(stamps))
    assert recording.times.tolist() == [0, 1, 2, 3]
    assert recording.start == start


@given(
    st.sampled_from([13, 25, 51.2, 60, 100, 104, 130, 256, 400, 512, 800, 1000]),
    st.sampled_from([1, 1, 8, 73]),
    st.sampled_from([3, 6]),
    st.integers(0, 3),
)
def test_rate_from_rounded_batched_stamps_with_gaps(rate, packet, decimals, gaps):
    samples = np.arange(packet * 40 if packet > 8 else 2000)
    times = (samples - samples % packet) / rate
    for gap in range(gaps):
        times[packet * 7 * (gap + 1) :] += 30
    assert measure_rate(times.round(decimals)) == pytest.approx(rate, rel=2e-3)


@pytest.mark.parametrize("lost", [0.02, 0.3, 0.6])
@pytest.mark.parametrize("rate", [60, 100])
def test_lost_samples_do_not_lower_the_rate(rate, lost):
    kept = np.flatnonzero(np.random.default_rng(0).random(3000) > lost)
    assert measure_rate((kept / rate).round(4)) == pytest.approx(rate, rel=2e-3)


def test_packets_stamped_on_arrival():
    rng = np.random.default_rng(0)
    arrivals = np.arange(200) * 0.2 + rng.uniform(0, 0.04, 200)
    assert measure_rate((arrivals[:, None] + np.arange(10) * 1e-4).ravel()) == pytest.approx(50, rel=2e-3)


def test_a_packet_counter_shows_gaps(read):
    recording = read(column([253, 254, 255, 0, 3, 4], "PacketCounter"), rate=10)
    np.testing.assert_allclose(recording.times, [0, 0.1, 0.2, 0.3, 0.6, 0.7])


def test_devices_are_aligned_by_their_clocks(read):
    def starting(stamp):
        return read(column([stamp.format(0), stamp.format(1), stamp.format(2)]))

    local = starting("2024-03-21 23:59:5{}")
    assert starting("2024-03-22T00:00:1{}+08:00").offset_from(local) == 20
    assert starting("01:01:1{}").offset_from(local) == 3680
    assert local.offset_from(starting("01:01:1{}")) == -3680
    assert read("ecg\n1\n2\n", rate=100).offset_from(local) == 0


def test_channels_by_name_position_or_name_without_unit(read):
    text = "t [s];X [mg];Y [mg];note\n0;1;2;a\n0,5;3;;b\n1;5;6;c\n"
    recording = read(text, ["y", 2])
    np.testing.assert_array_equal(recording.data, [[2, 1], [np.nan, 3], [6, 5]])
    assert (recording.channels, recording.units, recording.rate) == (["Y [mg]", "X [mg]"], ["mg", "mg"], 2)


def test_intervals(read):
    recording = read("Session 1\n\n800\n820\n\n790\n")
    assert (recording.rate, recording.units, recording.times.round(9).tolist()) == (
        None,
        ["ms"],
        [0, 0.82, 1.61],
    )
    assert read("800\n820\n790\n", rate=100).rate == 100
    assert read("beat,length\n1,0.8\n2,0.9\n", "length", intervals=True).rate is None
    assert read("RR;flag\n975;1\n1.117;1\n980;0\n", "RR").data[:, 0].tolist() == [975, 1117, 980]


def test_an_ecg_in_converter_steps_is_not_taken_for_intervals(read):
    beat = 1024 + 250 * np.exp(-(((np.arange(300) - 150) / 4) ** 2))
    with pytest.raises(FrailnetError, match="Give `rate`"):
        read("\n".join(f"{value:.0f}" for value in np.tile(beat, 10)))


def test_a_file_cut_off_in_its_last_line(read):
    assert len(read(column(1711016130 + np.arange(20) / 10) + "17110").data) == 20


LONG = "".join(f"{i / 100},{i % 7}\n" for i in range(100))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b\n1,2\n3,1\n2,2\n", {}, "no timestamps. Give `rate`"),
        ("time,v\n0,2\n10,1\n20,2\n30,1\n", {}, "'time' does not advance in a known unit"),
        ("time,ecg\n0,2\n1,1\n2,2\n3,1\n", {}, "Give `rate`"),
        ("time (s),v\n" + LONG, {"rate": 250}, "sampled at 100 Hz according to its timestamps"),
        ("time,v\n" + LONG, {"rate": -1}, "positive"),
        ("time,ecg\n" + LONG, {"channels": ["ekg"]}, "Did you mean 'ecg'"),
        ("time,v\n" + LONG.replace("0.5,1", "0.5,lead off"), {}, "sample 51: column 'v' holds 'lead off'"),
        ("time,v\n" + LONG.replace("0.0,0", "0.0,about 3"), {}, "sample 1: column 'v' holds 'about 3'"),
        ("time,v\n" + LONG + "1.0,(3)\n" * 30, {}, r"holds '\(3\)'"),
        ("time,v\n" + LONG * 40 + "1,2,3,4,5\n", {}, "line 4002: a row has more cells"),
        ("time,v\n" + "0,00,1,5\n0,01,1,7\n0,02,1,6\n", {}, "both the separator and the decimal mark"),
        (column(["10:00:00", "10:00:01", "10:00:02", "09:50:00", "09:50:01"]), {}, "goes back by 602 s"),
        (column(["10:30", "10:31", "10:32"]), {}, "hours and minutes or minutes and seconds"),
        ("hr\n60\n61\n", {"intervals": True}, "not RR intervals"),
        ("time,ecg\n", {}, "no rows of numbers"),
        ("[Params]\nInterval=238\n[HRData]\n", {}, "no rows of numbers"),
        ("[Params]\nInterval=238\n[HRData]", {}, "no rows of numbers"),
        ('{"samples": [1, 2]}', {}, "JSON"),
    ],
)
def test_what_cannot_be_read_says_why(read, text, options, message):
    with pytest.raises(FrailnetError, match=message):
        read(text, **options)


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_edf_and_bdf(tmp_path, kind):
    signal = getattr(edfio, f"{kind}Signal")
    getattr(edfio, kind)(
        [signal(WAVE, 100, label="ECG", physical_dimension="uV"), signal(WAVE[:250], 25, label="Acc")],
        recording=edfio.Recording(startdate=MORNING.date()),
        starttime=MORNING.time(),
        annotations=[edfio.EdfAnnotation(2.5, None, "walk")],
    ).write(path := tmp_path / "r.rec")
    (packed := tmp_path / "r.gz").write_bytes(gzip.compress(path.read_bytes()))
    for recording in (read_recording(path, "ecg"), read_recording(packed, 1)):
        np.testing.assert_allclose(recording.data[:, 0], WAVE, atol=1e-4)
        assert (recording.rate, recording.units, recording.start) == (100, ["uV"], MORNING.timestamp())
    assert read_marks(path) == [(2.5, "walk")]
    assert [channel.rate for channel in list_channels(path)] == [100, 25]
    with pytest.raises(FrailnetError, match="ECG at 100 Hz; Acc at 25 Hz"):
        read_recording(path)


def test_an_interrupted_edf_shows_its_gap(tmp_path):
    edfio.Edf([edfio.EdfSignal(WAVE[:300], 100)], annotations=[]).write(path := tmp_path / "r.edf")
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+2\x14\x14", b"+9\x14\x14"))
    assert read_recording(path).times[[199, 200]].tolist() == [1.99, 9]


def test_wfdb(tmp_path):
    both = np.c_[WAVE, -WAVE]
    wfdb.wrsamp("r", 130, ["mV", "mg"], ["I", "X"], both, fmt=["16"] * 2, write_dir=str(tmp_path))
    wfdb.wrann("r", "atr", np.array([65, 260]), ['"', '"'], aux_note=["6MWT", "TUG"], write_dir=str(tmp_path))
    for name in ("r.hea", "r.dat", "r"):
        recording = read_recording(tmp_path / name, ["x", 1])
        np.testing.assert_allclose(recording.data, both[:, ::-1], atol=1e-4)
        assert (recording.rate, recording.units, recording.start) == (130, ["mg", "mV"], None)
    assert read_marks(tmp_path / "r.atr") == [(0.5, "6MWT"), (2, "TUG")]
    assert companions(tmp_path / "r.hea") == [tmp_path / "r.hea", tmp_path / "r.dat"]


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("r 1\nr.dat 16\n", "states no rate"),
        ("r 2 100 25\n", "a line for each of 2 signals"),
        ("r 1 100 5000\nr.dat 16\n", "more samples than its signal file holds"),
        ("r 1 100 50\ngone.dat 16\n", "gone.dat does not exist"),
        ("r 1 100 50\n../r.dat 16\n", "not a plain file name"),
        ("r/1 1 100 50\nr 50\n", "must not have segments of its own"),
    ],
)
def test_faulty_wfdb_headers(tmp_path, header, message):
    (tmp_path / "r.hea").write_text(header)
    (tmp_path / "r.dat").write_bytes(bytes(100))
    with pytest.raises(FrailnetError, match=message):
        read_recording(tmp_path / "r.hea")


# Rows are the files' own line counts. Rates are the devices' settings or, for Axivity and Polar, whose
# clocks run off them, samples over the span of the stamps.
@pytest.mark.parametrize(
    ("name", "channels", "shape", "rate", "unit"),
    [
        ("actigraph/TAS1H30182785_2019-09-17.csv.gz", None, (240500, 3), 100, "g"),
        ("axivity/ax3_testfile_unix_timestamps.csv", None, (210, 3), 99.2, None),
        ("axivity/ax6_testfile_formatted_timestamps.csv", None, (210, 6), 99.05, None),
        ("faros/testfile_read.EDF", ["ECG"], (39000, 1), 500, "uV"),
        ("faros/testfile_read.EDF", [2, 3, 4], (1950, 3), 25, "mg"),
        ("moticon/230927_102114.txt", None, (1750, 52), 100, "N/cm^2"),
        ("polar/Polar_Sense_ACC.txt", None, (3000, 3), 51.7, "mg"),
        ("polar/Polar_Sense_HR.txt", None, (548, 1), 1, "bpm"),
        ("polar/Polar_Sense_PPI.txt", None, (442, 6), None, "ms"),
        ("polar/exercise_rri.hrm", None, (4117, 1), None, "ms"),
        ("polar/noisy_rri.hrm", None, (3581, 1), None, "ms"),
        ("polar/rest_rri.txt", None, (910, 1), None, "ms"),
        ("shimmer/read_test_data.csv", None, (90, 20), 51.2, "m/s^2"),
        ("xsens_dot/LFemur_20210820_202113_831.csv", ["FreeAcc_X"], (195, 1), 60, "m/s^2"),
        ("xsens_dot/LTibia_20210820_202113_811.csv", None, (381, 8), 60, None),
    ],
)
def test_real_exports(real_data, name, channels, shape, rate, unit):
    recording = read_recording(real_data / "devices" / name, channels)
    assert (recording.data.shape, recording.units[0]) == (shape, unit)
    assert recording.rate == (rate and pytest.approx(rate, rel=0.005))
    assert recording.times[0] == 0 <= np.diff(recording.times).min()


def test_real_annotations_without_a_signal(real_data):
    path = real_data / "devices/edf_plus/test_edfann.edf"
    assert read_marks(path)[1] == (30, "Sleep stage W")
    with pytest.raises(FrailnetError, match="annotations only"):
        read_recording(path)
