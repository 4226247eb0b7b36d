"""Whatever is done to a file, it either plays or is refused with a message."""

import edfio
import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from beatkeeper.errors import InputError
from beatkeeper.inputs import open_input, signals
from support.files import ECG_UV, RATE_HZ, table

WORDS = b'0 -1 9999999999 1e308 nan . , ; : " ~ / x4 +7 - \n \0 \xff 516 8 s mV 12:00'.split(b" ")
DAMAGE = st.lists(
    st.tuples(
        st.integers(0, 130) | st.integers(0, 800) | st.integers(0, 4000),
        st.sampled_from([None, None, 0, 1, 10, 10_000]),  # bytes taken out; None overwrites
        st.sampled_from(WORDS) | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=4,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    (folder / "timed.csv").write_text(table()[:1500])
    (folder / "bare.txt").write_text(table("Sample Rate,250 hertz\nUnit,uV", "{au}")[:900])
    signal = edfio.EdfSignal(ECG_UV[0], RATE_HZ, label="ECG", physical_dimension="uV")
    edf = edfio.Edf([signal], annotations=[edfio.EdfAnnotation(0, None, "start")])
    (folder / "e.edf").write_bytes(edf.to_bytes().replace(b"EDF+C", b"EDF+D"))
    for name, form in (("r", "212"), ("flac", "516")):
        names, values = ["II", "I"], ECG_UV.T / 1000
        wfdb.wrsamp(name, RATE_HZ, ["mV"] * 2, names, values, fmt=[form] * 2, write_dir=str(folder))
    (folder / "m.hea").write_text("m/3 2 250 3100\nr 1500\n~ 100\nr 1500\n")
    return folder


@pytest.mark.parametrize("name", ["timed.csv", "bare.txt", "e.edf", "r.hea", "m.hea", "flac.dat"])
@settings(max_examples=100)
@given(damage=DAMAGE)
def test_a_damaged_file_plays_or_is_refused(folder, name, damage):
    path = folder / name
    sound = path.read_bytes()
    data = bytearray(sound)
    for place, removed, inserted in damage:
        at = place % (len(data) + 1)
        data[at : at + (len(inserted) if removed is None else removed)] = inserted
    path.write_bytes(data)
    try:
        source = open_input(path)
        assert signals.LOWEST_RATE_HZ <= source.rate_hz <= signals.HIGHEST_RATE_HZ
        count = min(source.length, 2000)
        for first in (0, source.length - count):
            samples = source.read(first, first + count)
            assert samples.shape == (len(source.names), count)
            assert count > 0
            assert not np.isinf(samples).any()
    except InputError as error:
        assert str(folder) in str(error)
        assert "\n" not in str(error)
    finally:
        path.write_bytes(sound)
