"""The notebooks' downloads, against a server on loopback."""

import functools
import hashlib
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pooch
import pytest

from notebooks import sources


@pytest.fixture
def served(file, tmp_path, monkeypatch):
    path = file("1,2,3\n", "site/pinned/a.csv")
    handler = functools.partial(SimpleHTTPRequestHandler, directory=tmp_path / "site")
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.delenv("HYPERJAX_DATA", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / name)
        monkeypatch.setattr(sources, "HOST", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setattr(sources, "SOURCES", {"set": ("pinned", {"a.csv": hashlib.sha256(b"1,2,3\n").hexdigest()})})
        yield path
        server.shutdown()


def test_data_is_downloaded_once(served):
    first = sources.folder("set")
    served.unlink()
    assert sources.folder("set") == first and (first / "a.csv").read_text() == "1,2,3\n"


def test_a_changed_file_is_refused(served):
    served.write_text("something else")
    with pytest.raises(ValueError, match="SHA256"):
        sources.folder("set")


def test_local_data_comes_first(served, file, tmp_path, monkeypatch):
    file("local", "data/set/a.csv")
    monkeypatch.setenv("HYPERJAX_DATA", str(tmp_path / "data"))
    assert sources.folder("set") == tmp_path / "data" / "set"


def test_checksums_are_those_of_the_real_files(data):
    for name, (_, files) in sources.SOURCES.items():
        assert {file: pooch.file_hash(str(data / name / file)) for file in files} == files
