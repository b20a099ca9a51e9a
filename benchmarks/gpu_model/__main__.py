"""Print the tables of counts and modelled rates, or the profile of one case."""

import argparse
import sys

from .cases import BUDGETS, Case, run_case
from .gpus import A100, GPUS, RTX_4090, Gpu
from .rates import rates

CASES = (Case(8, 16), *BUDGETS, Case(64, 128), Case(128, 1024), Case(32, 64, dtype="float32"))
_COLUMNS = ("Warp instructions", "Active lanes", "Teams", "Error", "Model: on the GPU", "Model: from the host")


def print_table(gpu: Gpu) -> bool:
    """False if a case passes its budget."""
    print(f"| {gpu.name} | {' | '.join(_COLUMNS)} |")
    print("| --- |" + " ---: |" * len(_COLUMNS))
    is_within_budgets = True
    for case in CASES:
        run, error = run_case(gpu, case)
        if run.status:
            print(f"| {case} | too large |" + " |" * (len(_COLUMNS) - 1))
            continue
        lanes = sum(one.counts.active_lanes for one in run.passes) / run.instructions
        modelled = [f"{float(f'{rate:.2g}'):,.0f}" for rate in rates(gpu, run, case.k, case.m)]
        cells = [case, f"{run.instructions:,}", f"{lanes:.0f}", run.main_pass.resident_teams, f"{error:.0e}", *modelled]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
        is_within_budgets &= run.instructions <= BUDGETS.get(case, run.instructions)
    print()
    return is_within_budgets


def print_profile(gpu: Gpu, case: Case, seed: int) -> None:
    """Each launch's instructions, by the source file that they come from."""
    run, error = run_case(gpu, case, seed)
    print(f"{case} on an {gpu.name}: {run.status.name}, error {error:.1e}, {run.instructions:,} warp instructions")
    for counts, shared_bytes, teams in run.passes:
        steps = ", ".join(f"{step} {count:,}" for step, count in counts.by_step.most_common())
        print(f"  {teams} teams of {shared_bytes:,} bytes, {counts.cycles:,} cycles: {steps}")
        print(f"      {counts.by_pipe['float64']:,} in float64, {counts.wavefronts:,} passes through memory")
    kernel, from_host = rates(gpu, run, case.k, case.m)
    print(f"model: {kernel:,.0f} a second on the GPU, {from_host:,.0f} from the host")


def main() -> None:
    """With no sizes, print the tables."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gpu_model", description=__doc__)
    parser.add_argument("n", type=int, nargs="?")
    parser.add_argument("m", type=int, nargs="?", default=64)
    parser.add_argument("k", type=int, nargs="?", default=3)
    parser.add_argument("--gradient", action="store_true")
    parser.add_argument("--dtype", choices=["float64", "float32"], default="float64")
    parser.add_argument("--gpu", choices=GPUS, default="a100")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    if given.n is not None:
        print_profile(GPUS[given.gpu], Case(given.n, given.m, given.k, given.gradient, given.dtype), given.seed)
        return
    is_within_budgets = print_table(A100)
    print_table(RTX_4090)
    if not is_within_budgets:
        sys.exit("a case takes more instructions than its budget")


if __name__ == "__main__":
    main()
