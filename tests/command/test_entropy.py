import signal
import sys

import numpy as np
import pytest

import hyperjax as hj
from benchmarks.closed_forms import ring, shannon
from hyperjax._engine.backends import jitted as _jax_backend
from tests.known_values import TWO_TRIPLES
from tests.processes import start_command

TRIPLES = "1 2 3\n2 3 4\n"


def text_of(edges):
    return "".join(" ".join(map(str, edge)) + "\n" for edge in edges)


def test_table_from_standard_input(cli):
    result = cli("entropy", "-", "--resistance", input=TRIPLES + "1 2\n")
    assert [line.split() for line in result.stdout.splitlines()] == [
        ["file", "k", "vertices", "edges", "entropy", "method", "stderr", "resistance"],
        ["-", "2", "2", "1", "0.000000000000", "exact", "0", "1"],
        ["-", "3", "4", "2", "1.335766199022", "exact", "0", f"{4 * (1 + 2**-0.5 + 2 * 5**-0.5):.9g}"],
    ]
    assert result.stderr == ""


def test_a_bad_file_does_not_stop_the_others(cli, file):
    paths = [file(TRIPLES, "a"), file("1\n", "b"), "missing", "no*match", file("1 2 .5\n", "c"), file(TRIPLES, "d")]
    result = cli("entropy", *paths, "--json", status=1)
    assert [row["file"] for row in result.rows] == [str(paths[0]), str(paths[-1])]
    for said in (
        "b: there is no usable edge",
        "missing: No such file",
        "no*match: no file matches",
        "--weight or --time",
    ):
        assert said in result.stderr


def test_folders_patterns_and_lists(cli, file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("d/a.txt", "d/sub/b[1].txt", "d/.hidden", "d/README.md", "e.txt"):
        file(TRIPLES, name)
    (
        file("3\n", "d/set/x-nverts.txt"),
        file("1\n2\n3\n", "d/set/x-simplices.txt"),
        file("e.txt\r\nd/sub/b[1].txt\r\n", "list"),
    )
    rows = cli("entropy", "d", "./d/**/*.txt", "--files-from", "list", "--json").rows
    assert [row["file"] for row in rows] == ["d/a.txt", "d/set", "d/sub/b[1].txt", "e.txt"]


def test_small_files_share_kernel_calls(cli, file, tmp_path, monkeypatch):
    calls, launch = [], _jax_backend._launch
    monkeypatch.setattr(_jax_backend, "_launch", lambda *arguments: calls.append(1) or launch(*arguments))
    for index in range(100):
        file("a,b,c\n" + TRIPLES.replace(" ", ","), f"{index}.txt")
    result = cli("entropy", tmp_path, "--json", "--backend", "jax")
    assert len(result.rows) == 100 and len(calls) <= 2
    assert "95 more times" in result.stderr


def test_method_follows_the_cost(cli, file, monkeypatch):
    edges, spectrum = ring(7000)
    path = file(text_of(edges))
    (row,) = cli("entropy", path, "--json", "--resistance").rows
    assert (row["method"], row["entropy"]) == ("exact", pytest.approx(shannon(spectrum), abs=1e-11))
    assert row["resistance"] == pytest.approx(7000 * (1 / spectrum).sum())
    monkeypatch.setattr("hyperjax._engine.estimate.AFFORDABLE_SECONDS", 0)
    (row,) = cli("entropy", path, "--json", "--resistance").rows
    assert row["method"] == "estimate" and abs(row["entropy"] - shannon(spectrum)) <= 3 * row["stderr"] <= 3e-4
    assert row["resistance"] is None
    shown = cli("entropy", path).stdout.split()[-3]
    assert row["stderr"] / 10 < 10.0 ** -len(shown.partition(".")[2]) <= row["stderr"]
    assert "Use --method estimate" in cli("entropy", path, "--method", "exact", "--max-memory", "1M", status=1).stderr
    (row,) = cli("entropy", file(TRIPLES), "--method", "tt", "--json").rows
    assert (row["method"], row["entropy"]) == ("tt", pytest.approx(TWO_TRIPLES))


def test_windows_and_plots(cli, file, tmp_path):
    path = file("date,v1,v2,v3\n2024-01-01,1,2,3\n2024-01-03,1,2,3\n2024-01-03T12:00,2,3,4\n", "_$a^$.csv")
    rows = cli("entropy", path, "--window", "1d", "--json", "--plot", tmp_path / "time.png").rows
    assert [(row["start"][:10], row["edges"]) for row in rows] == [
        ("2024-01-01", 1),
        ("2024-01-02", 0),
        ("2024-01-03", 2),
    ]
    assert [row["entropy"] for row in rows] == pytest.approx([np.log(3), 0, TWO_TRIPLES])
    cli("entropy", path, file(TRIPLES), "--plot", tmp_path / "spectrum.svg")
    assert (tmp_path / "time.png").read_bytes().startswith(b"\x89PNG")
    assert "_$a^$.csv, k = 3" in (tmp_path / "spectrum.svg").read_text()
    assert "--overwrite" in cli("entropy", path, "--plot", tmp_path / "time.png", status=1).stderr


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        (["--step", "1"], 2, "--step needs --window"),
        (["--resume"], 2, "--resume needs --output"),
        (["--max-memory", "lots"], 2, "not a size"),
        (["-k", "5"], 1, "the sizes are 3"),
        (["--window", "1"], 1, "no times"),
        (["--tol", "0"], 1, "--tol must be positive"),
        (["--device", "tpu"], 1, "no device 'tpu'"),
        (["--plot", "a.bmp"], 1, ".png"),
    ],
)
def test_bad_options(cli, file, arguments, status, said):
    assert said in cli("entropy", file(TRIPLES), *arguments, status=status).stderr


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [("matplotlib.figure", ["--plot", "a.png"], "plot"), ("distributed", ["--workers", "2"], "dask")],
)
def test_a_missing_extra_is_named(cli, file, monkeypatch, module, arguments, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert f'pip install ".[{extra}]"' in cli("entropy", file(TRIPLES), *arguments, status=1).stderr


def test_help_version_and_devices(cli):
    assert "Examples" in cli("entropy", "--help").stdout
    assert hj.__version__ in cli("--version").stdout
    assert "cpu:0  cpu  float64  ok" in cli("devices").stdout


def test_a_wrong_device_fails_its_check(cli, monkeypatch):
    monkeypatch.setattr(sys.modules["hyperjax._command.devices"], "entropy_batch", lambda *_, **__: [1.0])
    assert "FAILED" in cli("devices", status=1).stdout


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize(("interrupt", "status", "said"), [(True, 130, b"error: interrupted\n"), (False, 141, b"")])
def test_ctrl_c_and_broken_pipe(file, tmp_path, interrupt, status, said):
    for index in range(2000):  # more rows than a pipe holds, so the command cannot finish first
        file("1 2 3\n", f"{index}.txt")
    with start_command("entropy", tmp_path) as process:
        process.stdout.readline()
        if interrupt:
            process.send_signal(signal.SIGINT)
            process.stdout.read()
        process.stdout.close()
        assert (process.stderr.read(), process.wait(60)) == (said, status)
