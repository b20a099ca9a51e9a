import csv
import subprocess
import sys
import time

import pytest

from tests.processes import COMMAND

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX names, signals and limits")
NAMES = ["=a.txt", "+b,c.txt", "'d.txt", '@e"\n.txt', "-é.txt"]


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stored(path):
    with open(path, newline="") as table:
        return list(csv.DictReader(table))


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl"])
def test_resuming_from_any_byte_gives_the_same_file(cli, file, tmp_path, name):
    for own in NAMES:
        file("1 2\n1 2 3\n", own)
    cli("entropy", "-o", name, "--", *NAMES)
    whole = (tmp_path / name).read_bytes()
    for size in [*range(0, len(whole), 13), len(whole) - 1, len(whole)]:
        file(whole[:size], name)
        cli("entropy", "-o", name, "--resume", "--", *NAMES)
        assert (tmp_path / name).read_bytes() == whole
    if name == "out.csv":
        assert [row["file"] for row in stored(name)[::2]] == ["'" + own for own in NAMES]


def test_resume_skips_finished_files_and_retries_failed_ones(cli, file):
    file("1 2 3\n", "good"), file("", "bad")
    cli("entropy", ".", "-o", "out.csv", status=1)
    file("", "good"), file("1 2\n", "bad")
    cli("entropy", "good", "bad", "-o", "out.csv", "--resume")
    assert [(row["file"], row["k"]) for row in stored("out.csv")] == [("./good", "3"), ("bad", "2")]


def test_stored_results_of_format_1_still_resume(cli, file):
    header = "file,k,vertices,vertices_in_edges,edges,entropy,method,stderr,file_rows,run\n"
    file(header + "gone.txt,3,3,3,1,1.0986122886681098,exact,0.0,1,v1-2a15640d0bad\n", "out.csv")
    cli("entropy", "gone.txt", file("1 2\n"), "-o", "out.csv", "--resume")
    assert [row["k"] for row in stored("out.csv")] == ["3", "2"]


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl"])
def test_nothing_is_overwritten_or_mixed(cli, file, name):
    source, output = file("1 2 3\n"), file("", name)
    cli("entropy", source, "-o", name, "--overwrite")
    results = output.read_bytes()
    for content, arguments, said in [
        (results, [], "--resume continues it"),
        (results, ["--resume", "--duplicates", "sum"], "other options"),
        (results, ["--resume", "--resistance"], "other options"),
        (results + b"junk\n" + results, ["--resume"], "not a row"),
        (b"my notes", ["--resume"], "line 1"),
        (results, ["--overwrite", name], "both an input and an output"),
    ]:
        output.write_bytes(content)
        assert said in cli("entropy", source, "-o", name, *arguments, status=1).stderr
        assert output.read_bytes() == content


def test_two_writers_are_refused(cli, file):
    import fcntl

    with open("out.csv", "w") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert "another hyperjax" in cli("entropy", file("1 2\n"), "-o", "out.csv", "--resume", status=1).stderr


def test_killed_or_out_of_space_then_resumed(cli, file, tmp_path):
    for index in range(2500):
        file("1 2 3\n1 2 3 4\n", f"in/{index}.txt")
    command, output = [*COMMAND, "entropy", "in", "-o", "out.csv", "--resume"], tmp_path / "out.csv"

    limited = subprocess.run(["sh", "-c", 'ulimit -f 20 && exec "$@"', "sh", *command], capture_output=True, text=True)
    assert limited.returncode == 1 and "cannot write to out.csv" in limited.stderr and "Traceback" not in limited.stderr
    assert len(stored(output)) > 50 and output.read_text().endswith("\n")

    for _ in range(3):
        size = output.stat().st_size
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            while output.stat().st_size <= size + 200 and process.poll() is None:
                time.sleep(0.001)
            process.kill()
        assert process.returncode == -9
    cli(*command[len(COMMAND) :])
    assert sorted((row["file"], row["k"]) for row in stored(output)) == sorted(
        (f"in/{index}.txt", k) for index in range(2500) for k in "34"
    )
