"""Run the benchmarks, and rewrite the figures and plots of docs/performance.md.

python -m benchmarks.report [--full] [--device gpu]
python -m benchmarks.report batch routes # run some suites, and keep the figures of the rest
python -m benchmarks.report --saved      # only redraw, from benchmarks/results
"""

import argparse
import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

from benchmarks import plots, tables
from benchmarks.processes import ROOT

RESULTS = ROOT / "benchmarks" / "results"
PAGE = ROOT / "docs" / "performance.md"


def run_suites(names: list[str], options: list[str]) -> bool:
    """Each suite has its own process, so that none inherits another's memory or compiled kernels."""
    RESULTS.mkdir(exist_ok=True)
    statuses = []
    for suite in sorted(Path(__file__).parent.glob("test_*.py")):
        saved = RESULTS / f"{suite.stem.removeprefix('test_')}.json"
        if names and saved.stem not in names:
            continue
        saved.unlink(missing_ok=True)
        command = [sys.executable, "-m", "pytest", str(suite), f"--benchmark-json={saved}", *options]
        statuses.append(subprocess.run(command, cwd=ROOT).returncode)
    return not any(statuses)


def load() -> tuple[dict[str, tables.Suite], dict]:
    suites: dict[str, tables.Suite] = defaultdict(lambda: defaultdict(dict))
    machine = {}
    for path in sorted(RESULTS.glob("*.json")):
        if path.stat().st_size:
            saved = json.loads(path.read_text())
            machine = saved["machine_info"]
            for entry in saved["benchmarks"]:
                facts = entry["extra_info"]
                facts.setdefault("seconds", entry["stats"]["median"] * facts.get("scale", 1))
                suites[facts["suite"]][facts["workload"]][facts["contender"]] = facts
                suites[facts["suite"]][facts["workload"]] |= facts.get("rivals", {})
    if not suites:
        sys.exit(f"{RESULTS} holds no results; run without --saved")
    return suites, machine


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("suites", nargs="*", help="such as batch, for benchmarks/test_batch.py; by default all")
    parser.add_argument("--full", action="store_true", help="add the long runs and the paper's whole sweep")
    parser.add_argument("--device", help="a JAX device, such as gpu")
    parser.add_argument("--saved", action="store_true", help="use the saved results")
    arguments = parser.parse_args()
    options = ["--full"] * arguments.full + ([f"--device={arguments.device}"] if arguments.device else [])
    passed = arguments.saved or run_suites(arguments.suites, options)

    suites, machine = load()
    sections = tables.sections(suites, machine)
    marked = re.compile(r"(<!-- figures: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
    sections = {name: text for name, text in sections.items() if text != tables.NOT_RUN}  # those stay as they are
    PAGE.write_text(
        marked.sub(lambda m: f"{m[1]}{sections[m[2]]}\n{m[3]}" if m[2] in sections else m[0], PAGE.read_text())
    )
    if suites["strips"]:
        plots.strips(suites["strips"], PAGE.parent / "images" / "strips.png")
    if suites["error"]:
        plots.error_against_time(suites["error"], PAGE.parent / "images" / "estimator.png")
    sys.exit(0 if passed else "some benchmarks failed; their rows may be missing or wrong")


if __name__ == "__main__":
    main()
