"""Downloads, from a stand-in for the site on the loopback interface."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
import wfdb

from beatkeeper.cli import main
from beatkeeper.errors import InputError
from beatkeeper.evaluation import records
from beatkeeper.inputs import open_input, physionet
from support import data_path
from support.files import ECG_UV, RATE_HZ, whole


class Handler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        self.server.requests.append(self.path)


@pytest.fixture
def site(tmp_path, monkeypatch):
    root = tmp_path / "site"
    (root / "content/demodb/1.0.0").mkdir(parents=True)
    (root / "content/demodb/index.html").write_text("<p>Version: 1.0.0</p>")
    files = root / "files/demodb/1.0.0"
    files.mkdir(parents=True)
    for name in ("1", "2"):
        values = ECG_UV.T / 1000
        wfdb.wrsamp(name, RATE_HZ, ["mV"] * 2, ["II", "I"], values, write_dir=str(files))
    wfdb.wrann("1", "atr", np.array([104]), ["N"], write_dir=str(files))
    (files / "both.hea").write_text("both/2 2 250 3000\n1 1500\n2 1500\n")
    (files / "RECORDS").write_text("1\n2\n")
    (tmp_path / "here").mkdir()
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=root)) as server:
        server.requests, server.files = [], files
        monkeypatch.setenv("BEATKEEPER_PHYSIONET", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("BEATKEEPER_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.chdir(tmp_path / "here")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_record_is_downloaded_once(site, capsys):
    np.testing.assert_allclose(whole(open_input("demodb/1")), ECG_UV, atol=0.2)
    shown = capsys.readouterr()
    assert shown.out == ""
    assert "downloading demodb/1" in shown.err
    site.requests.clear()
    assert main(["replay", "demodb/1.hea", "--fast"]) == 0
    assert site.requests == []


def test_a_record_comes_with_its_segments(site):
    np.testing.assert_allclose(whole(open_input("demodb/both")), np.tile(ECG_UV, 2), atol=0.2)


def test_a_database_comes_with_its_labels(site):
    folder = physionet.fetch_database(Path("demodb"))
    names = sorted(file.name for file in folder.iterdir())
    assert names == ["1.atr", "1.dat", "1.hea", "2.dat", "2.hea", "RECORDS"]
    site.requests.clear()
    assert physionet.fetch_database(Path("demodb")) == folder
    assert site.requests == []


def test_a_failed_download_leaves_nothing_to_be_mistaken_for_the_record(site):
    (site.files / "1.dat").rename(site.files / "away")
    with pytest.raises(InputError, match="has no such record"):
        open_input("demodb/1")
    assert list(physionet.cache_folder().rglob("*.*")) == []
    (site.files / "away").rename(site.files / "1.dat")
    assert open_input("demodb/1").length == 1500


def test_an_unknown_database_is_named(site):
    with pytest.raises(InputError, match="has no database otherdb"):
        open_input("otherdb/1")


def test_offline_is_said(site):
    site.shutdown()
    site.server_close()
    with pytest.raises(InputError, match=r"demodb/1 is not on disk.*offline"):
        open_input("demodb/1")


@pytest.mark.parametrize("name", ["demodb/1.csv", "../demodb/1", "local/1", "demodb"])
def test_a_mistyped_path_is_not_sent_to_the_site(site, name):
    Path("local").mkdir()
    with pytest.raises(InputError, match="there is no file"):
        open_input(name)
    assert site.requests == []


def test_make_data_gets_a_database_whole_or_not_at_all(site, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(records, "DATABASES", {"demo": records.Database("demodb")})
    (site.files / "2.dat").rename(site.files / "away")
    assert records.main([str(tmp_path / "data")]) == 2
    assert "no such record" in capsys.readouterr().err and not (tmp_path / "data/demo").exists()

    (site.files / "away").rename(site.files / "2.dat")
    assert records.main([str(tmp_path / "data")]) == 0
    names = sorted(path.name for path in (tmp_path / "data/demo").iterdir())
    assert names == ["1.atr", "1.dat", "1.hea", "2.dat", "2.hea"]


def test_make_data_puts_each_strips_label_in_its_header(site, tmp_path, monkeypatch):
    monkeypatch.setitem(records.DATABASES, "challenge2017", records.Database("demodb/training"))
    strips = site.files / "training/A00"
    strips.mkdir(parents=True)
    labels = {"A00001": "N", "A00002": "A", "A00003": "A", "A00007": "O"}
    for name in labels:
        wfdb.wrsamp(name, RATE_HZ, ["mV"], ["ECG"], ECG_UV[:1].T / 1000, write_dir=str(strips))
    rows = "".join(f"A00/{name},{label}\n" for name, label in labels.items())
    (strips.parent / "REFERENCE-v3.csv").write_text(rows)
    assert records.main([str(tmp_path / "data"), "challenge2017"]) == 0
    headers = sorted((tmp_path / "data/challenge2017").glob("*.hea"))
    comments = {path.stem: wfdb.rdheader(str(path.with_suffix(""))).comments for path in headers}
    assert comments == {"A00001": ["label: N"], "A00003": ["label: A"]}


@pytest.mark.parametrize("name", [n for n, each in records.DATABASES.items() if each.records])
def test_make_data_names_the_records_of_our_figures(name):
    listed = {Path(record).name for record in records.DATABASES[name].records.split()}
    assert listed == {header.stem for header in data_path(name).glob("*.hea")}
