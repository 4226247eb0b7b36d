"""Files that failed when people first tried them. They are kept beside the ECG data."""

import pytest

import beatkeeper
from beatkeeper.inputs import open_input
from support import field_case

COUNTS = {"units": "counts"}


@pytest.mark.parametrize(
    ("name", "options", "leads", "beats"),
    [
        ("opensignals.txt", {}, ["ECG A2"], 19),
        ("acqknowledge.txt", {}, ["ECG100C"], 17),
        ("acqknowledge-millisec.txt", {}, ["ECG100C"], 24),
        ("one-line.txt", {"fs": 100, **COUNTS}, ["column 1"], 34),
        ("one-cell.csv", {}, ["signal"], 34),
        ("twelve-lead.dcm", {}, ["I", "II"], 10),
        ("100m.mat", {"fs": 360, **COUNTS}, ["val 1", "val 2"], 74),
    ],
)
def test_it_gives_its_beats_and_no_alarm(name, options, leads, beats):
    result = beatkeeper.replay(field_case(name), **options)
    assert (result.leads, len(result.of("beat")), result.alarms) == (leads, beats, {})
    assert result.scale_is_guess == ("units" in options)
    assert bool(result.of("st")) != result.scale_is_guess


@pytest.mark.parametrize(
    ("name", "rate_hz", "first_uv"),
    [
        ("opensignals.txt", 1000, (496 / 1024 - 0.5) * 3.3 / 1100 * 1e6),
        ("acqknowledge.txt", 500, -15.0101),
        ("acqknowledge-millisec.txt", 500, -15.0101),
        ("one-cell.csv", 300, -316),
    ],
)
def test_rate_and_scale_come_from_the_header(name, rate_hz, first_uv):
    source = open_input(field_case(name))
    assert source.rate_hz == rate_hz
    assert source.read(0, 1)[0, 0] == pytest.approx(first_uv, abs=0.01)


def test_marks_for_leads_off_raise_that_alarm():
    result = beatkeeper.replay(field_case("serial-counts.txt"), fs=250, units="counts")
    assert result.alarms == {"lead_off": pytest.approx(12, abs=0.5)}
    assert result.times("alarm", name="lead_off", on=False) == [pytest.approx(19.2, abs=1)]
    assert len(result.of("beat")) == 25


def test_an_early_packet_changes_neither_rate_nor_length():
    source = open_input(field_case("polar-early-packet.csv"))
    assert (round(source.rate_hz, 1), source.length) == (130.2, 4380)
    assert "lead_off" not in beatkeeper.replay(source).alarms


def test_twelve_leads_have_their_names():
    limbs = ["I", "II", "III", "aVR", "aVL", "aVF"]
    source = open_input(field_case("twelve-lead.dcm"))
    assert source.names == limbs + [f"V{number}" for number in range(1, 7)]
    assert source.duration_s == 10
