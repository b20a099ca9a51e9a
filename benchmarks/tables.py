"""Markdown for the marked sections of docs/performance.md."""

import json
import statistics
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

from benchmarks.processes import ROOT

Contenders = dict[str, dict[str, Any]]  # contender -> facts
Suite = dict[str, Contenders]  # workload -> contenders
Cell = Callable[[Contenders], str]

PAPER_SECONDS = json.loads((ROOT / "notebooks" / "paper_values.json").read_text())["seconds"]
GPU_COUNTS = ("launches", "synchronisations", "input", "traffic", "memory")
NOT_RUN = "Not part of this run."


def number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"


def seconds(value: float) -> str:
    return f"{number(value)} s" if value >= 1 else f"{number(value * 1e3)} ms"


def time_of(name: str, key: str = "seconds") -> Cell:
    return lambda own: seconds(own[name][key])


def ratio(slow: str, fast: str = "hyperjax") -> Cell:
    return lambda own: f"{number(own[slow]['seconds'] / own[fast]['seconds'])}×"


def fact(key: str, spec: str, name: str = "hyperjax") -> Cell:
    return lambda own: format(own[name][key], spec)


def table(suite: Suite, first: str, columns: dict[str, Cell]) -> str:
    def shown(cell: Cell, own: Contenders) -> str:
        try:
            return cell(own)
        except KeyError:  # a contender that this run left out
            return "–"

    rows = [[first, *columns], ["---", *["---:"] * len(columns)]]
    rows += [[workload, *(shown(cell, own) for cell in columns.values())] for workload, own in suite.items()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows) if suite else NOT_RUN


def listing(suite: Suite, columns: dict[str, Callable[[dict[str, Any]], str]]) -> str:
    """A row for each contender."""
    flat = {f"{name}: {workload}": {"": facts} for workload, own in suite.items() for name, facts in own.items()}
    return table(flat, "Run", {title: lambda own, cell=cell: cell(own[""]) for title, cell in columns.items()})


def versus(*rivals: str) -> dict[str, Cell]:
    columns = {"hyperjax": time_of("hyperjax")}
    for rival in rivals:
        columns |= {rival: time_of(rival), f"Speed-up on {rival}" if rivals[1:] else "Speed-up": ratio(rival)}
    return columns


def peak_of(name: str) -> Cell:
    return lambda own: f"{number(own[name]['peak_bytes'] / 1e6)} MB"


def against_the_script(suite: Suite) -> str:
    speedups = [own["block script"]["seconds"] / own["hyperjax"]["seconds"] for own in suite.values()]
    mean = f"\n\nThe geometric mean is {number(statistics.geometric_mean(speedups))}×." if speedups else ""
    return table(suite, "Data", versus("block script")) + mean


def fill(suite: Suite) -> str:
    """A row for each size, and a column for each family."""
    by_size: Suite = {}
    for workload, contenders in suite.items():
        family, size = workload.split("; ")
        cell = f"{time_of('hyperjax')(contenders)}; {ratio('block script')(contenders)}"
        by_size.setdefault(size, {})[family] = {"cell": cell}
    families = dict.fromkeys(family for row in by_size.values() for family in row)
    return table(by_size, "Vertices", {family: fact("cell", "s", family) for family in families})


def entry_points(suite: Suite) -> str:
    """For each other entry point, its time over that of hj.entropy: the usual case and the worst."""
    rows: Suite = {}
    for name in ("hyperjax_kernels", "hyperjax.torch") if suite else ():
        ratios = {workload: own[name]["seconds"] / own["hyperjax"]["seconds"] for workload, own in suite.items()}
        worst = max(ratios, key=ratios.__getitem__)
        summary = {"count": len(ratios), "median": statistics.median(ratios.values()), "worst": ratios[worst]}
        rows[f"`{name}.entropy`"] = {"hyperjax": summary | {"where": worst}}
    columns = {"Inputs": fact("count", "d"), "Median": fact("median", ".2f"), "Worst": fact("worst", ".2f")}
    return table(rows, "Over `hj.entropy`", columns | {"Which was": fact("where", "s")})


def sections(suites: dict[str, Suite], machine: dict[str, Any]) -> dict[str, str]:
    timed = {"Time": lambda facts: seconds(facts["seconds"])}
    stderr = {"Error": fact("error", ".1e"), "stderr": fact("stderr", ".1e"), "Probes": fact("probes", "d")}
    return {
        "machine": describe(machine),
        "real": against_the_script(suites["real"]),
        "second": against_the_script(suites["second"]),
        "held_out": against_the_script(suites["held_out"]),
        "fill": fill(suites["fill"]),
        "entry_points": entry_points(suites["entry_points"]),
        "series": table(
            suites["series"],
            "Input",
            versus() | {"np.sort of 3 m keys": time_of("np.sort"), "Peak memory": peak_of("hyperjax")},
        ),
        "certify": table(
            suites["certify"], "Tolerance", versus() | {"Width": fact("width", ".1e"), "Error": fact("error", ".1e")}
        ),
        "graphs": listing(suites["graphs"], timed | {"Error": lambda f: f"{f['error']:.1e}"}),
        "change": table(suites["change"], "Job: its rival", versus("rival")),
        "gradients": table(
            suites["gradients"],
            "Batch",
            {
                "Value alone": time_of("value"),
                "With gradient": time_of("hyperjax"),
                "Through PyTorch": time_of("hyperjax.torch"),
                "Through JAX": time_of("hyperjax_kernels"),
                "PyTorch's `eigvalsh`": time_of("eigvalsh"),
            },
        ),
        "sensitivity": table(
            suites["sensitivity"],
            "Data",
            {
                "Value": time_of("value"),
                "Sensitivity": time_of("hyperjax"),
                "Ratio": ratio("hyperjax", "value"),
                "Peak of the value": peak_of("value"),
                "Its own peak": peak_of("hyperjax"),
            },
        ),
        "growth": table(suites["growth"], "Edges", versus("block script") | {"Floor": time_of("face sort")}),
        "dense": table(
            suites["dense"],
            "Input",
            versus("XGI and NumPy")
            | {"tt": time_of("hyperjax tt"), "Speed-up of tt": ratio("XGI and NumPy", "hyperjax tt")},
        ),
        "process": table(suites["process"], "Data", versus("block script")),
        "batch": table(
            suites["batch"],
            "Batch",
            versus("eigvalsh alone")
            | {"JAX backend": time_of("JAX backend"), "Its first call": time_of("JAX backend", "first_seconds")}
            | {
                "Its float32": time_of("JAX float32"),
                "Errors of those": lambda own: ", ".join(
                    f"{own[name]['error']:.0e}" for name in ("JAX backend", "JAX float32")
                ),
            },
        ),
        "routes": table(
            suites["routes"],
            "Largest block: its route",
            {
                "Shifts": fact("shifts", "d"),
                "Whole call": time_of("hyperjax"),
                "Planned for the block": time_of("hyperjax", "planned"),
            },
        ),
        "lapack": table(suites["lapack"], "Data", versus("eigvalsh alone")),
        "meshes": table(suites["meshes"], "Input", versus() | {"Error": fact("error", ".1e")}),
        "groups": listing(suites["groups"], timed | {"Peak memory": lambda f: f"{number(f['peak_bytes'] / 1e6)} MB"}),
        "beyond": table(suites["beyond"], "Job: its rival", versus("rival")),
        "host": listing(suites["host"], timed | {"A second": lambda f: number(f["count"] / f["seconds"])}),
        "gpu": listing(
            suites["gpu"], {name.capitalize(): lambda f, name=name: f"{f[name]:,.0f}" for name in GPU_COUNTS}
        ),
        "mixed": table(suites["mixed"], "Batch", versus("JAX backend")),
        "traced": table(suites["traced"], "Batch", versus("JAX kernel")),
        "strips": strips(suites["strips"]),
        "tt_svd": table(suites["tt_svd"], "Shape", versus("teneva")),
        "error": listing(
            suites["error"], timed | {"Error": lambda f: f"{f['error']:.1e}", "stderr": lambda f: f"{f['stderr']:.1e}"}
        ),
        "large": table(suites["large"], "Input", versus() | stderr),
        "calibration": table(
            suites["calibration"],
            "Input",
            {"Within 3 stderr, of 100": fact("covered", "d"), "Median stderr / true spread": fact("ratio", ".2f")},
        ),
        "read": table(suites["read"], "File", versus("np.loadtxt", "XGI")),
        "files": listing(
            suites["files"] | suites["workers"], timed | {"A second": lambda f: number(f["count"] / f["seconds"])}
        ),
        "correlations": table(suites["correlations"], "Job", versus("chunked NumPy")),
        "metrics": table(suites["metrics"], "Measure", versus()),
        "memory": table(
            suites["memory"],
            "Job",
            {
                "Peak": peak_of("hyperjax"),
                "Time, cold": time_of("hyperjax"),
            },
        ),
        "losses": losses(suites),
        "projection": projection(suites),
    }


def describe(machine: dict[str, Any]) -> str:
    versions = ", ".join(f"{name} {version(name)}" for name in ("jax", "numpy", "scipy", "xgi", "matfree", "teneva"))
    text = (
        f"Device: {machine['device']}. Host: {machine['cpu']['brand_raw']}, {machine['cpu']['count']} cores, "
        f"{machine['system']}. Python {machine['python_version']}, {versions}."
    )
    return text + ("\n\n**No figure on this page was measured on a GPU.**" if "cpu" in machine["device"] else "")


def strips(suite: Suite) -> str:
    def paper(own: Contenders) -> str:
        n, k = own["tt"]["n"], own["tt"]["k"]
        times, index = PAPER_SECONDS[str(k)], (n - k) // (k - 1)
        return f"{number(times['svd'][index] / times['tt'][index])}×"

    columns = {
        "Dense phases": time_of("dense", "phase_seconds"),
        "TT phases": time_of("tt", "phase_seconds"),
        "Ratio": lambda own: f"{number(own['dense']['phase_seconds'] / own['tt']['phase_seconds'])}×",
        "The paper's": paper,
        **{f"Whole job, {name}": time_of(name) for name in ("dense", "tt", "gram")},
    }
    shown = {name: own for name, own in suite.items() if own["tt"]["n"] in (4, 5, 17, 22, 29, 41, 43, 61)}
    worst = max((facts["error"] for own in suite.values() for facts in own.values()), default=0)
    agreement = f"\n\nOn all {len(suite)} strips, each method is within {worst:.0e} of the closed form, relatively."
    return table(shown, "Strip", columns) + (agreement if suite else "")


def projection(suites: dict[str, Suite]) -> str:
    arrays = {f"Arrays of {name.partition(' of ')[2]}": {"": own["hyperjax"]} for name, own in suites["batch"].items()}
    files = {f"Small files, from a run on {name}": {"": own["one process"]} for name, own in suites["files"].items()}

    def hours(own: Contenders) -> float:
        return own[""]["seconds"] / own[""]["count"] * 1e9 / 3600

    columns = {
        "One machine": lambda own: f"{number(hours(own))} h",
        "100 machines": lambda own: f"{number(hours(own) * 0.6)} min",
    }
    return table(arrays | files, "Hypergraphs with 2 n edges", columns)


def losses(suites: dict[str, Suite]) -> str:
    """Every baseline that was faster than hyperjax."""
    lines = [
        f"- {workload} ({name}): {rival} takes {time_of(rival)(own)}, and hyperjax {time_of('hyperjax')(own)}."
        for name, suite in suites.items()
        for workload, own in suite.items()
        for rival, facts in own.items()
        if "hyperjax" in own and "hyperjax" not in rival and facts["seconds"] < own["hyperjax"]["seconds"]
        if rival not in ("face sort", "np.sort", "value", "packing for a GPU") and "our entropy" not in workload
    ]
    if small := [name for name, own in suites["strips"].items() if own["dense"]["seconds"] < own["tt"]["seconds"]]:
        lines.append(f"- The dense SVD beats the tensor train on the strips with {'; '.join(small)}.")
    return "\n".join(lines) or "No baseline was faster, warm."
