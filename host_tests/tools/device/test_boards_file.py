"""`boards.toml` as editors save it."""

import pytest

from beatkeeper.device.boards import load_boards
from beatkeeper.errors import InputError
from support import ROOT

TEXT = (ROOT / "boards.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(tmp_path, encoding, line_end):
    (tmp_path / "boards.toml").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert load_boards(tmp_path / "boards.toml") == load_boards()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "describes no board"),
        ('[mine]\ndescription = "für"'.encode("cp1252"), "not UTF-8 at line 2"),
        ("[mine]\nspi =\xa00".encode(), r"line 2.*spi =\\xa00"),
    ],
)
def test_a_file_that_cannot_be_read_names_the_cause(tmp_path, data, cause):
    (tmp_path / "boards.toml").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        load_boards(tmp_path / "boards.toml")
