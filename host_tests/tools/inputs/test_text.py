import re
from datetime import datetime, timedelta

import numpy as np
import pytest

from beatkeeper.errors import InputError
from beatkeeper.inputs import open_input
from support import play
from support.files import ECG_UV, RATE_HZ, TIME_S, in_parts, open_text, table, whole

CLEAN = table()
LINES = CLEAN.splitlines(keepends=True)


def assert_is_the_ecg(source, leads=2):
    assert source.rate_hz == RATE_HZ
    np.testing.assert_allclose(whole(source), ECG_UV[:leads], atol=0.01)


def stamped(header, form, start=datetime(2024, 12, 31, 23, 59, 57)):
    rows = [
        f"{start + timedelta(seconds=t):{form}},{a / 1000},{b / 1000}"
        for t, (a, b) in zip(TIME_S, ECG_UV.T, strict=True)
    ]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1250"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    text = table("Zeit [s];Ableitung ä [µV];I [µV]", "{t:.3f};{au};{bu}").replace("\n", line_end)
    source = open_text(tmp_path, text, encoding, channels=["Ableitung ä", "I"])
    assert_is_the_ecg(source)


ORDINARY = {
    "clean": CLEAN,
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": table("time  II (mV)  I (mV)", "  {t:.3f} {a:8.3f} {b:8.3f}"),
    "quoted decimal commas": table(row='"{t:.3f}";"{a}";"{b}"').replace(".", ",").replace(";", ","),
    "title": "Holter export, 3 May 2024\n,,\nPatient,17\n\n" + CLEAN,
    "units row": table("Time,II,I\n(ms),uV,uV", "{ms:.0f},{au},{bu}"),
    "blank rows": "".join([*LINES[:9], "\n", ",,\n", "  \n", *LINES[9:], ",,\n,,\n"]),
    "letter case": table("TIME_S,ii (MV),i_Mv"),
    "extra columns": table("n,time_s,HR,II,I,note,gain", "{n},{t:.3f},7{n},{a},{b},ok,6"),
    "no header": table(""),
    "numpy": table("# t ecg1 ecg2", "{t:.18e} {a:.18e} {b:.18e}"),
    "milliseconds unsaid": table("timestamp,II,I", "{ms:.0f},{a},{b}"),
    "epoch": table(times=TIME_S + 1.7e9),
    "volts": table("t,II [V],I [V]", "{t:.3f},{au}e-6,{bu}e-6"),
    "thousands": table("ms\tII (uV)\tI (uV)", "{ms:,.0f}\t{au:,.0f}\t{bu:,.0f}"),
    "minus signs": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "accountants' minus": re.sub(r"-([\d.]+)", r"(\1)", CLEAN),
    "rate above": table("# Sampling frequency: 250 Hz\n# Filter: 40 Hz\nII,I", "{a},{b}"),
    "iso times": stamped("when,II,I", "%Y-%m-%dT%H:%M:%S.%fZ"),
    "past midnight": stamped("Time,II,I", "%d/%m/%Y %I:%M:%S.%f %p"),
    "past the hour": stamped("Time,II,I", "%M:%S.%f"),
    "physionet": stamped("'Elapsed time','II','I'\n'hh:mm:ss.mmm','mV','mV'", "'%H:%M:%S.%f'"),
    "physionet dated": stamped(
        "'Time and date','II','I'\n'hh:mm:ss.mmm dd/mm/yyyy','mV','mV'", "'[%H:%M:%S.%f %d/%m/%Y]'"
    ),
    "physionet intervals": table(
        "'sample interval','II','I'\n'0.004 sec','mV','mV'", "{n},{a},{b}"
    ),
    "openbci": table(
        "%OpenBCI Raw EXG Data\n%Number of channels = 3\n%Sample Rate = 250 Hz\nSample Index, "
        + "EXG Channel 0, EXG Channel 1, EXG Channel 2, Accel Channel 0, Other, Timestamp",
        "{n}, -187500.02, {au}, {bu}, {a}, {b}, {t:.3f}",
        times=1.7e9 + TIME_S // 0.48 * 0.48,
    ),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_file_reads_as_the_clean_one(tmp_path, name):
    assert_is_the_ecg(open_text(tmp_path, ORDINARY[name]))


APPLE = 'Name,A B\nDevice,"Watch6,2"\nSample Rate,250 hertz\n\n\nLead,Lead I\nUnit,µV\n'
APPLE_GERMAN = "Name,A B\nMessrate,250 Hertz\n\nAbleitung,Ableitung I\nEinheit,µV\n"
POLAR = "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]"


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (table(APPLE, "{au:.3f}"), "Lead I"),
        (table(APPLE_GERMAN, "{au:.3f}").replace(".", ","), "Ableitung I"),
        (table(POLAR, "2024-06-01T21:17:09.154;5996260{ms:05.0f}000000;{ms:.1f};{au:.0f}"), "ecg"),
    ],
    ids=["apple", "apple in german", "polar"],
)
def test_wearables(tmp_path, text, name):
    source = open_text(tmp_path, text)
    assert source.names == [name]
    assert_is_the_ecg(source, leads=1)


@pytest.mark.parametrize("mark", ".,")
def test_a_bare_column_needs_only_the_rate(tmp_path, mark):
    source = open_text(tmp_path, table("", "{a:.3f}").replace(".", mark), rate_hz=RATE_HZ)
    assert_is_the_ecg(source, leads=1)
    assert "taken as mV" in source.notes[0]


def test_a_text_file_gives_the_beats_of_its_signal(tmp_path):
    beats_s = play(open_text(tmp_path, ORDINARY["decimal commas"])).times("beat")
    assert beats_s[-3:] == pytest.approx([3.75, 4.583, 5.417], abs=0.01)


@pytest.mark.parametrize("rate_hz", [128, 360, 512, 720, 960, 1000, 2000])
def test_times_rounded_to_a_millisecond_give_the_exact_rate(tmp_path, rate_hz):
    source = open_text(tmp_path, table(times=np.arange(len(TIME_S)) / rate_hz))
    assert (source.rate_hz, source.length) == (rate_hz, len(TIME_S))


_random = np.random.default_rng(0)
CLOCKS = {
    "exact": TIME_S,
    "jitter": TIME_S + _random.uniform(-0.3, 0.3, len(TIME_S)) / RATE_HZ,
    "late arrivals": np.maximum.accumulate(TIME_S + _random.exponential(0.003, len(TIME_S))),
    "packets": TIME_S // 0.04 * 0.04,
}


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("lost", [0, 250])
def test_jitter_is_not_a_gap_and_a_gap_keeps_its_length(tmp_path, clock, lost):
    lines = table(row="{t:.5f},{a},{b}", times=CLOCKS[clock] + 1).splitlines(keepends=True)
    source = open_text(tmp_path, "".join(lines[:501] + lines[501 + lost :]))
    expected = ECG_UV.copy()
    expected[:, 500 : 500 + lost] = np.nan
    assert source.rate_hz == pytest.approx(RATE_HZ, abs=0.1)
    np.testing.assert_allclose(in_parts(source, 377), expected, atol=0.01)
    assert any("skip 1.000 s, in 1 gap" in note for note in source.notes) == bool(lost)


@pytest.mark.parametrize("first", [500, 1450])
@pytest.mark.parametrize("error_s", [-0.7, -0.3, -0.006, 0.3])
@pytest.mark.parametrize("lost", [0, 250])
def test_a_packet_with_a_wrong_stamp_keeps_its_place(tmp_path, first, error_s, lost):
    times = TIME_S + 1
    times[first : first + (73 if error_s < 0 else 30)] += error_s
    lines = table(row="{t:.5f},{a},{b}", times=times).splitlines(keepends=True)
    source = open_text(tmp_path, "".join(lines[:701] + lines[701 + lost :]))
    expected = ECG_UV.copy()
    expected[:, 700 : 700 + lost] = np.nan
    assert source.rate_hz == RATE_HZ
    np.testing.assert_allclose(whole(source), expected, atol=0.01)


def test_single_lost_rows_leave_the_others_in_place(tmp_path):
    lost = np.random.default_rng(1).random(len(TIME_S)) < 0.05
    lost[[0, -1]] = False
    source = open_text(tmp_path, LINES[0] + "".join(np.array(LINES[1:])[~lost]))
    assert source.rate_hz == RATE_HZ
    np.testing.assert_allclose(whole(source), np.where(lost, np.nan, ECG_UV), atol=0.01)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("0.400,0.1x,#REF!\n", "line 102 has '0.1x' for II"),
        ("0.400,1,20.404,1,2\n", "line 102 has the wrong number of cells"),
        ("0.400,inf,1e300\n", "line 102 has 'inf' for II"),
        ("\0" * 500 + "\n", "line 102 has"),
    ],
)
def test_a_damaged_row_is_named_and_plays_as_missing(tmp_path, row, cause):
    source = open_text(tmp_path, "".join([*LINES[:101], row, *LINES[102:]]))
    assert cause in source.notes[0]
    expected = np.where(np.arange(len(TIME_S)) == 100, np.nan, ECG_UV)
    np.testing.assert_allclose(whole(source), expected, atol=0.01)


def test_empty_cells_are_missing_samples_even_from_the_first_row(tmp_path):
    lines = [re.sub(",.*", ",,", line) for line in LINES[1:1201]]
    source = open_text(tmp_path, "".join([LINES[0], *lines, *LINES[1201:]]))
    np.testing.assert_allclose(whole(source), np.where(TIME_S < 4.8, np.nan, ECG_UV), atol=0.01)
    assert source.notes == []


def test_a_bare_column_may_start_with_missing_samples(tmp_path):
    source = open_text(tmp_path, "ecg\n" + "NaN\n" * 9 + table("", "{a}"), rate_hz=RATE_HZ)
    assert (source.names, source.length) == (["ecg"], 1509)


def test_junk_after_the_table_is_left_out(tmp_path):
    source = open_text(tmp_path, CLEAN + "\xff" * 100_000, "latin-1")
    assert_is_the_ecg(source)
    assert "line 1502 is over 65536 characters" in source.notes[0]


AMBIGUOUS = {
    "is empty": "",
    "no rows of plain numbers": LINES[0],
    "no sample rate: give it with --fs": table("II,I", "{a},{b}"),
    "samples or milliseconds.*--fs": table("time,II", "{n},{a}"),
    r"no unit and cannot be in mV.*--units \(uV": table("t,II", "{t},{au}"),
    r"no unit and cannot be in mV.*--units \(V": table("t,II", "{t},{au}e-6"),
    "II cannot be in mV.*--units": table(row="{t},{au},{bu}"),
    "says 500 Hz, but its times give 250 Hz": "# fs = 500\n" + CLEAN,
    "jumps by -2.996 s at sample 751.*--fs": table(times=TIME_S % 3),
    "does not keep one rate": table(times=np.minimum(TIME_S, 2.4 + 0.4 * TIME_S)),
    "1 Hz is outside 50 to": table(times=TIME_S * RATE_HZ),
    "time must run downwards": ",".join(["0.1"] * 40),
    "1500 columns": ",".join(["x", "0.1"] * 750),
    "line 1 is over 65536 characters": "x" * 100_000,
    "line 2 has '0.000 mV' for II.*plain numbers": table(row="{t},{a:.3f} mV,{b}"),
    "line 2 has '0.0 s' for time.*plain numbers": table(row="{t} s,{a},{b}"),
    "spreadsheet": "PK\x03\x04...",
    "is not text": "\x01\0\0\0\x02\0\0\x05" * 99,
}


@pytest.mark.parametrize("cause", AMBIGUOUS)
def test_an_ambiguous_file_gets_a_message(tmp_path, cause):
    with pytest.raises(InputError, match=rf"ecg\.csv.*{cause}"):
        open_text(tmp_path, AMBIGUOUS[cause])


def test_flags_settle_what_the_file_leaves_open(tmp_path):
    text = table("time,II,I", "{t},{au},{bu}", times=TIME_S % 3)
    assert_is_the_ecg(open_text(tmp_path, text, rate_hz=RATE_HZ, units="uV"))


def test_a_folder_is_not_an_input(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        open_input(tmp_path)
