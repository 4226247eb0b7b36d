from pathlib import Path

import pytest

from beatkeeper.inputs.signals import Request, Signal, choose


def chosen(listing, *channels):
    signals = [Signal(*entry.partition(":")[::2]) for entry in listing.split(",")]
    return choose(Request(Path("file"), channels), signals)


@pytest.mark.parametrize(
    ("listing", "expected"),
    [
        ("Fp1:uV,EOG left:uV,ECG:uV,Leg:uV", [2]),
        ("Resp:mV,EKG:mV,ECG rate:bpm", [1]),
        ("noise1:mV,noise2:mV", [0, 1]),
        ("x:mV,y:mV,z:mV", [0, 1, 2]),
        ("x,y,z,ecg", [3]),
        ("ch1,ch2,marker", [0, 1]),
        ("ECG,ECG_R_Peaks,ECG quality,lead_off", [0]),
    ],
)
def test_the_ecg_is_told_from_other_signals(listing, expected):
    assert chosen(listing) == expected


def test_twins_are_reached_by_number_or_by_naming_them_again():
    assert chosen("ECG:mV,ECG:mV", "2") == [1]
    assert chosen("ECG:mV,ECG:mV", "ECG", "ECG") == [0, 1]
    assert chosen("II:mV,I:mV", "I", "I") == [1]
