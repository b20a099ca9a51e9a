"""Run benchmarks, and rewrite their tables and plots in docs/performance.md. All other figures stay as they are.

python -m benchmarks.report [--full] [--device gpu]
python -m benchmarks.report paper batch      # only benchmarks/test_paper.py and test_batch.py
python -m benchmarks.report exact -k Enron   # only the benchmarks that pytest's -k selects
python -m benchmarks.report --saved          # run nothing, and redraw the page from benchmarks/figures.jsonl
"""

import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import figures, plots, rivals, sections
from benchmarks.figures import Figure
from benchmarks.processes import ROOT

PAGE = ROOT / "docs" / "performance.md"
FILES = {path.stem.removeprefix("test_"): path for path in sorted(Path(__file__).parent.glob("test_*.py"))}
UNTIMED_FILES = ("trials",)  # they give no figures, and run only when they are named
_SECTION = re.compile(r"(<!-- figures: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_NOTHING_SELECTED = 5  # pytest's exit status


def run_file(name: str, options: list[str]) -> tuple[list[Figure], bool]:
    """The figures of one file of benchmarks, and whether all its checks passed.

    Each file has its own process, so that none inherits another's memory or compiled kernels.
    """
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder, "figures.jsonl")
        command = [sys.executable, "-m", "pytest", str(FILES[name]), f"--figures={saved}", *options]
        status = subprocess.run(command, cwd=ROOT).returncode
        return figures.read(saved), status in (0, _NOTHING_SELECTED)


def rewrite_page(stored: list[Figure], changed_suites: set[str]) -> None:
    """Rewrite the tables and plots of the changed suites, and the summaries."""
    tables = {name: text for name, text in sections.suite_tables(stored).items() if name in changed_suites}
    texts = tables | sections.summaries(stored)
    page = PAGE.read_text()

    marked = {match[2] for match in _SECTION.finditer(page)}
    for name in sorted(tables.keys() - marked):
        page += f"\n## {name}\n\n<!-- figures: {name} -->\n<!-- end -->\n"

    def rewritten(match: re.Match[str]) -> str:
        opening, name, closing = match.groups()
        return f"{opening}{texts[name]}\n{closing}" if texts.get(name) else match[0]

    PAGE.write_text(_SECTION.sub(rewritten, page))
    suites = figures.by_suite(stored)
    for name in tables:
        plots.redraw(name, suites[name], PAGE.parent / "images")


def store(new: list[Figure]) -> None:
    """Add figures to the store and the page. Those of a rival whose file is gone are dropped."""
    present = rivals.names()
    old = figures.read(figures.STORE)
    gone = [figure for figure in old if figure.get("is_rival") and figure["contender"] not in present]
    kept = [figure for figure in old if figure not in gone]
    figures.write(figures.STORE, figures.merged(kept, new))
    rewrite_page(figures.read(figures.STORE), {figure["suite"] for figure in new + gone})


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(FILES)}; by default all that are timed")
    parser.add_argument("-k", dest="selection", help="as for pytest: run only the benchmarks whose names match")
    parser.add_argument("--full", action="store_true", help="add the long runs and the paper's whole sweep")
    parser.add_argument("--device", help="a JAX device, such as gpu")
    parser.add_argument("--saved", action="store_true", help="run nothing, and redraw the page")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name not in FILES:
            parser.error(f"there is no benchmarks/test_{name}.py; choose from {', '.join(FILES)}")
    return arguments


def pytest_options(arguments: argparse.Namespace) -> list[str]:
    options = []
    if arguments.full:
        options.append("--full")
    if arguments.device:
        options.append(f"--device={arguments.device}")
    if arguments.selection:
        options += ["-k", arguments.selection]
    return options


def main() -> None:
    arguments = parse_arguments()
    if arguments.saved:
        store(figures.read(figures.STORE))
        return

    failed = []
    measured_any = False
    for name in arguments.names or [name for name in FILES if name not in UNTIMED_FILES]:
        new, passed = run_file(name, pytest_options(arguments))
        if new:
            store(new)  # after each file, so that an interrupted run keeps what it measured
            measured_any = True
        if not passed:
            failed.append(name)
    if failed:
        sys.exit(
            f"checks failed in {', '.join(failed)}. A rival that failed is marked; other failures keep old figures."
        )
    if not measured_any:
        print("Nothing was timed, so the page is as it was.", file=sys.stderr)


if __name__ == "__main__":
    main()
