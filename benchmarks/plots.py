"""The plots of docs/performance.md."""

from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.tables import PAPER_SECONDS, Suite


def strips(suite: Suite, path: Path) -> None:
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, k in zip(panels, (4, 5), strict=True):
        for color, name, in_paper in (("C0", "dense", "svd"), ("C1", "tt", "tt"), ("C2", "gram", None)):
            runs = sorted((own[name] for own in suite.values() if own[name]["k"] == k), key=lambda run: run["n"])
            ns = [run["n"] for run in runs]
            axes.plot(ns, [run["seconds"] for run in runs], color=color, label=f"{name}, from the edges")
            if in_paper:
                axes.plot(ns, [run["phase_seconds"] for run in runs], ":", color=color, label=f"{name}, phases")
                paper = range(k, 62, k - 1), PAPER_SECONDS[str(k)][in_paper]
                axes.plot(*paper, "o", color=color, markerfacecolor="none", label=f"{name}, phases, in the paper")
        axes.set(title=f"Strips with k = {k}", xlabel="vertices", yscale="log")
        axes.grid(alpha=0.25)
    panels[0].set_ylabel("seconds")
    panels[0].legend(fontsize=8)
    figure.savefig(path, dpi=100)


def error_against_time(suite: Suite, path: Path) -> None:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for name in ("hyperjax", "matfree"):
        runs = [own[name] for own in suite.values() if name in own]
        axes.scatter([run["seconds"] for run in runs], [run["error"] for run in runs], label=name)
        for index, run in enumerate(runs):
            point, offset = (run["seconds"], run["error"]), (7, -9 if index % 2 == 0 else 4)
            axes.annotate(run["workload"], point, offset, textcoords="offset points", fontsize=8)
    axes.set(xlabel="seconds", ylabel="error in nats", title="threads-math-sx, k = 3")
    axes.set(xscale="log", yscale="log", xlim=(0.1, 1000), ylim=(1e-8, 10))
    axes.grid(alpha=0.25)
    axes.legend(loc="upper left")
    figure.savefig(path, dpi=100)
