"""The marked sections of docs/performance.md: one table for each suite, and a few summaries."""

import json
import statistics
from collections.abc import Callable
from functools import partial

from benchmarks.figures import Figure, Row, Suite, by_suite
from benchmarks.processes import ROOT
from benchmarks.tables import (
    OURS,
    Cell,
    as_text,
    contenders_of,
    duration,
    fact,
    listing,
    markdown,
    megabytes,
    number,
    peak_of,
    ratio,
    table,
    time_of,
    versus,
)

SCRIPT = "block script"
FLOORS = ("face sort", "np.sort", "value", "packing for a GPU")  # they do another job
SHOWN_STRIPS = (4, 5, 17, 22, 29, 41, 43, 61)  # the plot has them all
_PAPER_SECONDS = json.loads((ROOT / "notebooks" / "paper_values.json").read_text())["seconds"]


def paper_seconds(k: int, method: str) -> dict[int, float]:
    """The times in the paper's figure, for "svd" or "tt", by the number of vertices of the strip."""
    return dict(zip(range(k, 62, k - 1), _PAPER_SECONDS[str(k)][method], strict=True))


def against_the_script(suite: Suite) -> str:
    text = table(suite, "Data", versus(SCRIPT))
    speedups = [row[SCRIPT]["seconds"] / row[OURS]["seconds"] for row in suite.values()]
    mean = statistics.geometric_mean(speedups)
    return f"{text}\n\nThe geometric mean of the speed-ups on the script is {number(mean)}×."


def filling_factors(suite: Suite) -> str:
    """A row for each size, and a column for each family. A user's rival gets a table of its own."""
    tables = []
    for rival in contenders_of(suite):
        if rival == OURS:
            continue
        by_size: dict[str, dict[str, str]] = {}
        for workload, row in suite.items():
            family, size = workload.split("; ")
            if "seconds" in row.get(rival, {}):
                by_size.setdefault(size, {})[family] = f"{time_of(OURS).show(row)}; {ratio(rival).show(row)}"
        families = list(dict.fromkeys(family for cells in by_size.values() for family in cells))
        rows = [[size, *(cells.get(family, "–") for family in families)] for size, cells in by_size.items()]
        tables.append(markdown([f"Vertices; against {rival}", *families], rows))
    return "\n\n".join(filter(None, tables))


def entry_points(suite: Suite) -> str:
    """For each other entry point, its time over that of hj.entropy: the usual case and the worst."""
    rows = []
    for name in contenders_of(suite):
        if name == OURS:
            continue
        ratios = {
            workload: row[name]["seconds"] / row[OURS]["seconds"] for workload, row in suite.items() if name in row
        }
        worst = max(ratios, key=ratios.__getitem__)
        median = statistics.median(ratios.values())
        rows.append([f"`{name}.entropy`", str(len(ratios)), f"{median:.2f}", f"{ratios[worst]:.2f}", worst])
    return markdown(["Over `hj.entropy`", "Inputs", "Median", "Worst", "Which was"], rows)


def _ratio_in_the_paper(row: Row) -> str:
    strip = next(iter(row.values()))
    slow, fast = (paper_seconds(strip["k"], method)[strip["n"]] for method in ("svd", "tt"))
    return f"{number(slow / fast)}×"


def strips(suite: Suite) -> str:
    columns = {
        "SVD phase": time_of("dense", "phase_seconds"),
        "TT phases": time_of("tt", "phase_seconds"),
        "Our ratio": ratio("dense", "tt", "phase_seconds"),
        "The paper's ratio": Cell((), _ratio_in_the_paper),
        **{f"Whole job, {name}": time_of(name) for name in ("dense", "tt", "gram")},
    }
    shown = {workload: row for workload, row in suite.items() if next(iter(row.values()))["n"] in SHOWN_STRIPS}
    errors = [figure["error"] for row in suite.values() for figure in row.values() if not figure.get("is_rival")]
    text = table(shown or suite, "Strip", columns, ours="gram")
    agreement = f"Our three methods are within {max(errors, default=0):.0e} of the closed form, relatively"
    return f"{text}\n\n{agreement}, on the {len(suite)} strips that were run."


def _batch_errors(row: Row) -> str:
    return ", ".join(f"{row[name]['error']:.0e}" for name in ("JAX backend", "JAX float32"))


def _table(first_title: str, columns: dict[str, Cell]) -> Callable[[Suite], str]:
    return partial(table, first_title=first_title, columns=columns)


def _listing(**columns: Callable[[Figure], str]) -> Callable[[Suite], str]:
    titled = {title.replace("_", " "): show for title, show in columns.items()}
    return partial(listing, columns=titled)


def _time(figure: Figure) -> str:
    return duration(figure["seconds"])


def _rate(figure: Figure) -> str:
    return number(figure["count"] / figure["seconds"])


def _peak(figure: Figure) -> str:
    return megabytes(figure["peak_bytes"])


def _noted(key: str, spec: str) -> Callable[[Figure], str]:
    return lambda figure: format(figure[key], spec)


_ERROR = {"Error": fact("error", ".1e")}
_GPU_COUNTS = ("launches", "synchronisations", "input", "traffic", "memory")

LAYOUTS: dict[str, Callable[[Suite], str]] = {
    "real": against_the_script,
    "second": against_the_script,
    "held_out": against_the_script,
    "fill": filling_factors,
    "entry_points": entry_points,
    "process": _table("Data", versus(SCRIPT)),
    "growth": _table("Edges", versus(SCRIPT) | {"Floor": time_of("face sort")}),
    "routes": _table(
        "Largest block: its route",
        {"Shifts": fact("shifts", "d"), "Whole call": time_of(OURS), "Planned for the block": time_of(OURS, "planned")},
    ),
    "lapack": _table("Data", versus("eigvalsh alone")),
    "meshes": _table("Input", versus() | _ERROR),
    "series": _table("Input", versus() | {"np.sort of 3 m keys": time_of("np.sort"), "Peak memory": peak_of()}),
    "certify": _table("Tolerance", versus() | {"Width": fact("width", ".1e")} | _ERROR),
    "batch": _table(
        "Batch",
        {
            **versus("eigvalsh alone"),
            "JAX backend": time_of("JAX backend"),
            "Its first call": time_of("JAX backend", "first_seconds"),
            "Its float32": time_of("JAX float32"),
            "Errors of those": Cell((), _batch_errors),
        },
    ),
    "mixed": _table("Batch", versus("JAX backend")),
    "traced": _table("Batch", versus("JAX kernel")),
    "groups": _listing(Time=_time, Peak_memory=_peak),
    "gradients": _table(
        "Batch",
        {
            "Value alone": time_of("value"),
            "With gradient": time_of(OURS),
            "Through PyTorch": time_of("hyperjax.torch"),
            "Through JAX": time_of("hyperjax_kernels"),
            "PyTorch's `eigvalsh`": time_of("eigvalsh"),
        },
    ),
    "sensitivity": _table(
        "Data",
        {
            "Value": time_of("value"),
            "Sensitivity": time_of(OURS),
            "Ratio": ratio(OURS, "value"),
            "Peak of the value": peak_of("value"),
            "Its own peak": peak_of(),
        },
    ),
    "mixed_batch": _table(
        "Batch",
        {
            **versus("NumPy"),
            "From lists": time_of("hyperjax, from lists"),
            "Speed-up from lists": ratio("NumPy", "hyperjax, from lists"),
        },
    ),
    "mixed_gradients": _table("Batch", versus("eigvalsh")),
    "change": _table("Job: its rival", versus("rival")),
    "graphs": _listing(Time=_time, Error=_noted("error", ".1e")),
    "gpu": _listing(**{name.capitalize(): _noted(name, ",.0f") for name in _GPU_COUNTS}),
    "host": _listing(Time=_time, A_second=_rate),
    "beyond": _table("Job: its rival", versus("rival")),
    "strips": strips,
    "dense": _table(
        "Input",
        {
            **versus("XGI and NumPy"),
            "tt": time_of("hyperjax tt"),
            "Speed-up of tt": ratio("XGI and NumPy", "hyperjax tt"),
        },
    ),
    "tt_svd": _table("Shape", versus("teneva")),
    "algorithms": _listing(Time=_time, Error=_noted("error", ".0e")),
    "rounding": _listing(Time=_time, Relative_error=_noted("error", ".3f")),
    "rounding_memory": _table("Data", {"Peak memory": peak_of(), "Time, in a new process": time_of(OURS)}),
    "hosvd": _table("Data", versus("gram and eigsh") | {"eigsh alone": time_of("eigsh alone")}),
    "centrality": _table("Data", versus("XGI")),
    "error": _listing(Time=_time, Error=_noted("error", ".1e"), stderr=_noted("stderr", ".1e")),
    "large": _table("Input", versus() | _ERROR | {"stderr": fact("stderr", ".1e"), "Probes": fact("probes", "d")}),
    "calibration": _table(
        "Input", {"Within 3 stderr, of 100": fact("covered", "d"), "Median stderr / true spread": fact("ratio", ".2f")}
    ),
    "read": _table("File", versus("np.loadtxt", "XGI")),
    "files": _listing(Time=_time, A_second=_rate),
    "workers": _listing(Time=_time, A_second=_rate),
    "correlations": _table("Job", versus("chunked NumPy")),
    "metrics": _table("Measure", versus()),
    "memory": _table("Job", {"Peak": peak_of(), "Time, cold": time_of(OURS)}),
}
"""How each suite is shown. One that is not listed gets each contender's time, and our speed-up on it."""


def suite_tables(figures: list[Figure]) -> dict[str, str]:
    """The table of each suite that has figures."""
    plain = _table("Job", versus())
    return {name: LAYOUTS.get(name, plain)(suite) for name, suite in by_suite(figures).items()}


def summaries(figures: list[Figure]) -> dict[str, str]:
    """The sections that draw on several suites."""
    suites = by_suite(figures)
    return {"machine": machines(figures), "losses": losses(suites), "projection": projection(suites)}


def machines(figures: list[Figure]) -> str:
    """Each machine that measured something. If there are several, each has its suites named."""
    suites_of: dict[str, set[str]] = {}
    for figure in figures:
        suites_of.setdefault(figure["machine"], set()).add(figure["suite"])

    paragraphs = list(suites_of)
    if len(suites_of) > 1:
        paragraphs = [f"{machine} It measured: {', '.join(sorted(names))}." for machine, names in suites_of.items()]
    if all(machine.startswith("Device: cpu") for machine in suites_of):
        paragraphs.append("**No figure on this page was measured on a GPU.**")
    return "\n\n".join(paragraphs)


def losses(suites: dict[str, Suite]) -> str:
    """Every rival that was faster than hyperjax at the same job."""
    lines = []
    for name, suite in suites.items():
        for workload, row in suite.items():
            for rival in _faster_rivals(row):
                times = f"{rival} takes {time_of(rival).show(row)}, and hyperjax {time_of(OURS).show(row)}"
                lines.append("- " + as_text(f"{workload} ({name}): {times}."))

    both = {workload: row for workload, row in suites["strips"].items() if {"dense", "tt"} <= row.keys()}
    small = [workload for workload, row in both.items() if row["dense"]["seconds"] < row["tt"]["seconds"]]
    if small:
        lines.append(f"- The dense SVD beats the tensor train on the strips with {'; '.join(small)}.")
    return "\n".join(lines) or "No rival was faster."


def _faster_rivals(row: Row) -> list[str]:
    if OURS not in row or row[OURS].get("rival_is_a_yardstick"):
        return []
    rivals = [name for name, figure in row.items() if OURS not in name and name not in FLOORS and "seconds" in figure]
    return [name for name in rivals if row[name]["seconds"] < row[OURS]["seconds"]]


def projection(suites: dict[str, Suite]) -> str:
    """The time for a billion hypergraphs, at the measured rates."""
    sources = {}
    for workload, row in suites["batch"].items():
        sources[f"Arrays of {workload.partition(' of ')[2]}"] = row.get(OURS)
    for workload, row in suites["files"].items():
        sources[f"Small files, from a run on {workload}"] = row.get("one process")

    rows = []
    for title, figure in sources.items():
        if figure is not None:
            seconds = 1e9 * figure["seconds"] / figure["count"]
            rows.append([title, f"{number(seconds / 3600)} h", f"{number(seconds / 100 / 60)} min"])
    return markdown(["Hypergraphs with 2 n edges", "One machine", "100 machines"], rows)
