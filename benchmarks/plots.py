"""The plots of docs/performance.md. Each shows every contender of its suite."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.figures import Suite
from benchmarks.sections import paper_seconds
from benchmarks.tables import contenders_of

_METHOD_IN_THE_PAPER = {"dense": "svd", "tt": "tt"}


def _runs(suite: Suite, name: str) -> list[dict]:
    """The figures of one contender that have a time."""
    return [row[name] for row in suite.values() if "seconds" in row.get(name, {})]


def _label(name: str) -> str:
    return name.replace("$", r"\$")  # Matplotlib would take it for mathematics


def strips(suite: Suite) -> Figure:
    """Time against the number of vertices, for k = 4 and 5, with the paper's own times."""
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, k in zip(panels, (4, 5), strict=True):
        for index, name in enumerate(contenders_of(suite)):
            runs = sorted((run for run in _runs(suite, name) if run["k"] == k), key=lambda run: run["n"])
            _draw_strips(axes, name, k, runs, color=f"C{index}")
        axes.set(title=f"Strips with k = {k}", xlabel="vertices", yscale="log")
        axes.grid(alpha=0.25)
    panels[0].set_ylabel("seconds")
    panels[0].legend(fontsize=8)
    return figure


def _draw_strips(axes: Axes, name: str, k: int, runs: list[dict], color: str) -> None:
    sizes = [run["n"] for run in runs]
    axes.plot(sizes, [run["seconds"] for run in runs], ".-", color=color, label=f"{_label(name)}, from the edges")
    if name in _METHOD_IN_THE_PAPER:
        axes.plot(sizes, [run["phase_seconds"] for run in runs], ":", color=color, label=f"{name}, phases")
        paper = paper_seconds(k, _METHOD_IN_THE_PAPER[name])
        label = f"{name}, phases, in the paper"
        axes.plot(list(paper), list(paper.values()), "o", color=color, markerfacecolor="none", label=label)


def times(suite: Suite) -> Figure:
    """Each contender's time on each workload."""
    figure = Figure(figsize=(8, 1.2 + 0.24 * len(suite)), layout="constrained")
    axes = figure.subplots()
    place_of = {workload: place for place, workload in enumerate(suite)}
    for name in contenders_of(suite):
        runs = _runs(suite, name)
        axes.scatter([run["seconds"] for run in runs], [place_of[run["workload"]] for run in runs], label=_label(name))
    axes.set_yticks(range(len(suite)), list(suite), fontsize=8)
    axes.invert_yaxis()
    axes.set(xlabel="seconds", xscale="log")
    axes.grid(alpha=0.25)
    axes.legend()
    return figure


def error_against_time(suite: Suite) -> Figure:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for name in contenders_of(suite):
        runs = [run for run in _runs(suite, name) if "error" in run]
        axes.scatter([run["seconds"] for run in runs], [run["error"] for run in runs], label=_label(name))
        for index, run in enumerate(runs):
            offset = (7, 4) if index % 2 else (7, -9)  # neighbours' names go above and below in turn
            point = (run["seconds"], run["error"])
            axes.annotate(run["workload"], point, offset, textcoords="offset points", fontsize=8)
    axes.set(xlabel="seconds", ylabel="error in nats", title="threads-math-sx, k = 3")
    axes.set(xscale="log", yscale="log", xlim=(0.1, 1000), ylim=(1e-8, 10))
    axes.grid(alpha=0.25)
    axes.legend(loc="upper left")
    return figure


PLOTS = {
    "strips": (strips, "strips.png"),
    "held_out": (times, "held-out.png"),
    "error": (error_against_time, "estimator.png"),
}


def redraw(name: str, suite: Suite, folder: Path) -> None:
    """Draw the plot of the suite ``name``, if it has one."""
    if name in PLOTS:
        draw, file_name = PLOTS[name]
        folder.mkdir(exist_ok=True)
        draw(suite).savefig(folder / file_name, dpi=100)
