"""Draw the figure of docs/degrees.md, and print its numbers: ``python -m benchmarks.degrees_figure``."""

import os
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import hyperjax as hj
from benchmarks import trials, workloads
from benchmarks.processes import ROOT

SHARES = (0, 0.2, 0.4, 0.7, 1)
TRIALS = 40


def draw_neurons(axes: Axes) -> None:
    path = Path(os.environ["HYPERJAX_DATA"], "mouse-neuron", "mouse_fed_fasted_refed.csv")
    traces = np.loadtxt(path, delimiter=",")[:, 1:]
    windows = [hj.from_correlations(traces[start : start + 300], 3, 0.9) for start in range(0, len(traces) - 299, 25)]
    windows = [h for h in windows if h.m]
    of_degrees, entropies = [hj.degree_entropy(h) for h in windows], hj.entropy_batch(windows)
    print(f"{len(windows)} windows of neurons: correlation {np.corrcoef(of_degrees, entropies)[0, 1]:.5f}")
    axes.axline((2.5, 2.5), slope=1, color="0.7", linewidth=1)
    axes.plot(of_degrees, entropies, ".")
    axes.set(title="Windows of 20 neurons", xlabel="entropy of the degrees", ylabel="tensor entropy")


def draw_power(axes: Axes) -> None:
    school = hj.Hypergraph(workloads.real_edges("contact-primary-school", 3))
    shuffles = [hj.shuffle(school, seed) for seed in range(TRIALS)]
    kept = len({*map(tuple, school.edges.tolist())} & {*map(tuple, shuffles[0].edges.tolist())})
    print(f"the school: {hj.entropy(school):.6f}; of its degrees {hj.degree_entropy(school):.6f}")
    print(f"a shuffle that keeps {kept} of {school.m} triples: {hj.entropy(shuffles[0]):.6f}")
    for measure, statistic in (("tensor", "degrees"), ("tensor", "wiring"), ("rodriguez", "wiring")):
        rates = []
        for share in SHARES:
            pvalues = []
            for seed, other in enumerate(shuffles):
                samples = trials.two_samples(np.random.default_rng([1, seed]), school.edges, other.edges, share)
                pvalues.append(hj.change_test(*samples, 99, seed, measure=measure, statistic=statistic).pvalue)
            rates.append(100 * np.mean(np.array(pvalues) <= 0.05))
        print(measure, statistic, np.round(rates))
        axes.plot(100 * np.array(SHARES), rates, "o-", label=f"{statistic}, {measure}")
    axes.set(title="The school's triples", xlabel="records from a shuffle (%)", ylabel="tests that reject (%)")
    axes.legend()


def draw_removals(axes: Axes) -> None:
    mail = hj.Hypergraph(workloads.real_edges("email-Enron", 3))
    derivatives, effects = hj.sensitivity(mail).vertices, hj.removal_effects(mail).vertices
    axes.plot(-derivatives, effects, ".", color="0.6")
    leaders = {"by derivative": np.argsort(-np.abs(derivatives))[:10], "by removal": np.argsort(-np.abs(effects))[:10]}
    print("vertices in both top tens of the mail:", len(np.intersect1d(*leaders.values())))
    for name, chosen in leaders.items():
        axes.plot(-derivatives[chosen], effects[chosen], "o", label=f"top ten {name}")
    axes.set(title="Vertices of email-Enron", xlabel="effect that the derivative suggests", ylabel="effect of removal")
    axes.legend()


def main() -> None:
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    for draw, axes in zip((draw_neurons, draw_power, draw_removals), figure.subplots(1, 3), strict=True):
        draw(axes)
    figure.savefig(ROOT / "docs" / "images" / "degrees.png", dpi=100)


if __name__ == "__main__":
    main()
