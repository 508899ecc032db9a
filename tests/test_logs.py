"""Logs as loggers, instruments and solvers write them, and pulses that mislead."""

import datetime
import json
import warnings
import zipfile

import numpy as np
import pytest
from scipy import stats

from isifree import IsifreeError
from isifree.formats import log_table, textio
from isifree.link import AbsorbingSphere, Pulse, read_pulse
from isifree.testbed import read_recording

TIMES = np.arange(240) / 10
SHAPE = stats.gamma(2, loc=3, scale=1.5)
READINGS = (10 + 400 * SHAPE.pdf(TIMES) + np.random.RandomState(0).normal(0, 0.1, 240)).round(2)
TAPS = np.diff(SHAPE.cdf(3 + np.arange(6)))
NIGHT = datetime.datetime(2024, 12, 31, 23, 59, 50)


def stamp(style, cut=0):
    def text(time):
        written = (NIGHT + datetime.timedelta(seconds=time)).strftime(style)
        return written[: len(written) - cut]

    return text


CLOCK = stamp("%H:%M:%S.%f", 3)
# The lines above, a row from the index, time and reading, and the options needed
LAYOUTS = [
    *[(f"{name},value", lambda i, t, r: f"{t * 1e3:.0f},{r}", {}) for name in (
        "millis", "millis()", "Time [ms]", "t/ms", "time_msec", "elapsedMillis", "TimeMs", "ms",
        "TIME (MS)", "Zeit in Millisekunden", "Czas [ms]",
    )],
    *[(f"{name},value", lambda i, t, r: f"{t * 1e6:.0f},{r}", {}) for name in ("micros", "µs")],
    ("Time (mins),value", lambda i, t, r: f"{t / 60!r},{r}", {}),
    ("Day 3, after 10 min", lambda i, t, r: f"{t},{r}", {}),
    ("Rinsed 10 min, Monday", lambda i, t, r: f"{t},{r}", {}),
    ("#\tms\tpH", lambda i, t, r: f"{t * 1e3:.0f}\t{r}", {}),
    ("#\tms\tpH", lambda i, t, r: f"{i}\t{t * 1e3:.0f}\t{r}", {}),
    ("hours,value", lambda i, t, r: f"{t / 3600!r},{r}", {}),
    ("time,Conductivity\nms,mS", lambda i, t, r: f"{t * 1e3:.0f},{r}", {}),
    ("Conductivity (mS),time_s", lambda i, t, r: f"{r},{t}", {}),
    ("Record Length,240\nHorizontal Units,ms\nTIME,CH1", lambda i, t, r: f"{t * 1e3:.0f},{r}", {}),
    ("", lambda i, t, r: f"{t * 1e3:.0f} ms, {r} mV", {}),
    ("", lambda i, t, r: f"{t * 1e3:.0f} ms {r} mV", {}),
    ("", lambda i, t, r: f"t = {t} level = {r}", {}),
    ("", lambda i, t, r: f"millis:{t * 1e3:.0f},A0:{r}", {}),
    ("", lambda i, t, r: f"{30000 + t * 1e3:.0f}\t{r}", {"time_unit": "Milliseconds"}),
    ("timestamp,value", lambda i, t, r: f"{1.7e9 + t:.1f},{r}", {}),
    ("timestamp,value", lambda i, t, r: f"{1.7e12 + t * 1e3:.0f},{r}", {}),
    ("TIME,CH1", lambda i, t, r: f"{t - 3:.4e},{r}", {}),
    ("TIME,CH1", lambda i, t, r: f"{t - 3:.1f},{r}".replace("-", "\u2212"), {}),
    *[("time;reading", lambda i, t, r, s=s: f"{s(t)};{r}", {}) for s in (
        CLOCK, stamp("%Y-%m-%dT%H:%M:%S.%fZ"), stamp("%Y-%m-%d %H:%M:%S.%f+01:00"),
        stamp("%d.%m.%Y %H:%M:%S,%f", 3), stamp("%m/%d/%Y %I:%M:%S.%f %p"), stamp("%M:%S.%f", 5),
        stamp("%d-%b-%Y %H:%M:%S.%f"), stamp("%H:%M:%S:%f", 3), stamp("%H:%M:%S"),
    )],
    ("", lambda i, t, r: f"{stamp('%m/%d/%Y %I:%M:%S.%f %p')(t)} {r}", {}),
    ("", lambda i, t, r: f"{CLOCK(t)} -> {r}", {}),
    ("Sensor ready", lambda i, t, r: f"{CLOCK(t)} -> Level: {r}", {}),
    ("", lambda i, t, r: f"{CLOCK(t)} -> {t * 1e3 + 77:.0f},{r}", {}),
    ("", lambda i, t, r: f"[{CLOCK(t)}] {r}", {}),
    ("sample,clock,reading", lambda i, t, r: f"{i},{CLOCK(t)},{r}", {}),
    ("Date,Time,pH", lambda i, t, r: f"{stamp('%Y-%m-%d')(t)},{CLOCK(t)},{r}", {}),
    (",time,pH", lambda i, t, r: f"{i},{t},{r}", {}),
    ("#,time,pH", lambda i, t, r: f"{i},{t},{r}", {}),
    ("", lambda i, t, r: f"{i + 1},{t},{r}", {}),
    ("% Model:  demo.mph\n% Time (ms)      c (mol/m^3)", lambda i, t, r: f"{t * 1e3}    {r}", {}),
    ("# c (mol/m^3) t (ms)", lambda i, t, r: f"{r} {t * 1e3}", {}),
    ('"Time (s)","Level"', lambda i, t, r: f'"{t}","{r}"'.replace(".", ","), {}),
    ("", lambda i, t, r: f"{t} {r}".replace(".", ","), {}),
    ("", lambda i, t, r: f"{r}", {"sample_rate": 10}),
    ("", lambda i, t, r: f"Sensor value: {r}", {"sample_rate": 10}),
    ("Sample No.,reading", lambda i, t, r: f"{i},{r}", {"sample_rate": 10}),
    ("time,a,Sensor B (V)", lambda i, t, r: f"{t},{i % 3},{r}", {"columns": "sensor b"}),
    ("time,a,b", lambda i, t, r: f"{t},{'n/a' if i == 9 else i % 3},{r}", {"columns": 3}),
    ("", lambda i, t, r: f"{r},{i % 3},{t}", {"columns": [3, 1]}),
]  # fmt: skip


def written(folder, top, row, readings=READINGS, times=TIMES, end=""):
    rows = map(row, range(len(times)), times.tolist(), readings.tolist())
    (folder / "log").write_text("\n".join([top, *rows]) + "\n" + end, "utf-8")
    return folder / "log"


def plain(folder, readings=READINGS, times=TIMES, end=""):
    return written(folder, "time_s,reading", lambda i, t, r: f"{t},{r}", readings, times, end)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("top", "row", "options"), LAYOUTS)
def test_layouts(top, row, options, tmp_path):
    path = written(tmp_path, top, row)
    recording = read_recording(path, 1, **options)
    assert recording.times - recording.times[0] == pytest.approx(TIMES, abs=1e-6)
    assert recording.readings[:, 0].tolist() == READINGS.tolist()
    assert read_pulse(path, **options).taps(1, 5) == pytest.approx(TAPS, abs=0.005)


@pytest.mark.parametrize(
    "end", ["END", "Done: 240 samples\n\n", "Mean,31.2\nMax,108", "24.0,", "24"]
)
def test_end_lines(end, tmp_path):
    assert read_recording(plain(tmp_path, end=end)).times.tolist() == TIMES.tolist()


def test_pieces_remarks_and_the_newest_row_first(tmp_path, monkeypatch):
    monkeypatch.setattr(textio, "PIECE", 256)
    path = plain(tmp_path, READINGS[::-1], TIMES[::-1])
    path.write_text(path.read_text().replace("\n9.0,", "\npump on\n# 1,2\ntime_s,reading\n9.0,"))
    recording = read_recording(path)
    assert (recording.times.tolist(), *recording.readings.T.tolist()) == (
        TIMES.tolist(),
        READINGS.tolist(),
    )


@pytest.mark.parametrize(
    ("top", "row", "message"),
    [
        ("", lambda i, t, r: f"{r}", "--sample-rate"),
        ("index,reading", lambda i, t, r: f"{i},{r}", "--sample-rate"),
        (
            "pH,temperature",
            lambda i, t, r: f"{r},{20 + i % 2}",
            "line 3: times must rise.*--sample-rate",
        ),
        ("time,s1,s2", lambda i, t, r: f"{t},{r},{i % 2}", "--columns.*2 's1', 3 's2'"),
        ("time (ticks),v", lambda i, t, r: f"{i * 7},{r}", "--time-unit"),
        ("time (10 ms),v", lambda i, t, r: f"{i * 10},{r}", "--time-unit"),
        (
            "time,v",
            lambda i, t, r: f"{i // 60}:{i % 60:02},{r}",
            "--time-unit min or --time-unit s",
        ),
        ("", lambda i, t, r: f"{t},{r} {'V' if i == 50 else 'mV'}", "line 52: .* like the others"),
        ("time,v", lambda i, t, r: f"{t or 'n/a'},{r}", "line 2: 'n/a' is not"),
        ("", lambda i, t, r: f"{t},{r}" if i != 50 else "5.0x;#7", "line 52: .* is not a row"),
    ],
)
def test_what_is_ambiguous_names_its_option_or_its_line(top, row, message, tmp_path):
    with pytest.raises(IsifreeError, match=message):
        read_pulse(written(tmp_path, top, row))


def test_a_lost_sample_matters_only_without_times(tmp_path):
    path = written(tmp_path, "", lambda i, t, r: "ERR" if i == 50 else f"{r}")
    with pytest.raises(IsifreeError, match="line 52: 'ERR' may be a lost sample"):
        read_pulse(path, sample_rate=10)


def test_other_kinds_of_file_say_how_to_export(tmp_path):
    from scipy.io import savemat

    savemat(tmp_path / "log.mat", {"t": TIMES})
    with zipfile.ZipFile(tmp_path / "log.xlsx", "w") as workbook:
        workbook.writestr("xl/workbook.xml", "")
    for name, advice in (("log.mat", "MATLAB.*writematrix"), ("log.xlsx", "workbook.*as CSV")):
        with pytest.raises(IsifreeError, match=advice):
            read_pulse(tmp_path / name)


def test_a_log_past_the_limit_is_not_read(tmp_path):
    with open(tmp_path / "log", "wb") as file:
        file.truncate(log_table.MAX_FILE_BYTES + 1)
    with pytest.raises(IsifreeError, match="limited to 1 GiB"):
        read_recording(tmp_path / "log")


def test_milliseconds_without_a_heading(cli, tmp_path):
    written(tmp_path, "", lambda i, t, r: f"{t * 1e3:.0f}\t{r}")
    for command in ("channel", "simulate code.json --molecules 9"):
        refused = cli(f"{command} --pulse log --slot 1")
        assert refused.exit_code == 1 and "--time-unit" in refused.stderr.splitlines()[-1]
    found = cli("channel --pulse log --slot 1 --taps 5 --time-unit ms --json --plot taps.png")
    assert json.loads(found.stdout)["taps"] == pytest.approx(TAPS, abs=0.005) and not found.stderr
    assert (tmp_path / "taps.png").read_bytes().startswith(b"\x89PNG")


def doubts(times, readings, **options):
    with warnings.catch_warnings(action="ignore"):
        pulse = Pulse(times, readings, **options)
    return pulse, " ".join(pulse.caveats)


def test_a_pulse_that_starts_on_the_rise():
    pulse, said = doubts(TIMES[35:], READINGS[35:])
    assert "no quiet level" in said and "--baseline" in said
    assert pulse.baseline == pytest.approx(10, abs=0.3)
    pulse, said = doubts(TIMES[35:], READINGS[35:], baseline=10)
    expected = np.diff(SHAPE.cdf(3.5 + np.arange(6))) / SHAPE.sf(3.5)
    assert pulse.taps(1, 5) == pytest.approx(expected, abs=0.003) and not said
    assert "below its baseline" in doubts(TIMES, READINGS, baseline=15)[1]


@pytest.mark.parametrize("end", [40, 46])
def test_a_pulse_that_is_still_rising(end):
    assert "still 100% of the peak" in doubts(TIMES[:end], READINGS[:end])[1]


@pytest.mark.parametrize("other", [100, 2500])
def test_several_pulses_however_short(other):
    readings = np.full(4000, 10.0)
    readings[1000:1004] += [60, 100, 50, 20]
    readings[other : other + 4] += [30, 50, 25, 10]
    assert "several pulses" in doubts(np.arange(4000) / 10, readings)[1]


@pytest.mark.parametrize(("place", "value"), [(0, 1023), (10, 1023), (10, -500), (90, 1023)])
def test_one_spike_moves_nothing(place, value):
    pulse, said = doubts(TIMES, np.where(np.arange(240) == place, value, READINGS))
    assert pulse.dead_time == 3 and pulse.taps(1, 5) == pytest.approx(TAPS, abs=0.005)
    assert "1 lone sample" in said


@pytest.mark.parametrize("bump", [0, 30])
def test_a_dip_needs_invert(bump):
    dip = 7 - (READINGS - bump * np.exp(-((TIMES - 20) ** 2))) / 100
    with pytest.raises(IsifreeError, match="give --invert"):
        Pulse(TIMES, dip)
    pulse, _ = doubts(TIMES, dip, invert=True, window=(None, 17))
    assert pulse.baseline == pytest.approx(6.9, abs=0.002)
    assert pulse.taps(1, 5) == pytest.approx(TAPS, abs=0.005)
    with pytest.raises(IsifreeError, match="leave out --invert"):
        Pulse(TIMES, READINGS, invert=True)


def test_running_totals_need_cumulative():
    sphere, times = AbsorbingSphere(79.4, 5, 10), np.arange(1001) / 100
    totals = np.append(0, np.cumsum(sphere.taps(0.01, 1000))) * 1e6
    assert "--cumulative" in doubts(times, totals)[1]
    pulse, said = doubts(times, totals, cumulative=True)
    assert pulse.taps(1, 5) == pytest.approx(sphere.taps(1, 5) / sphere.taps(10, 1), abs=0.003)
    assert not said
