"""Runs the named benchmarks, or all, and prints one Markdown table."""

import os
import pkgutil
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import benchmarks
from benchmarks.measuring import Ratio, measure_named

_NOT_RATIOS = ("__main__", "measuring", "real_people")


def row(ratio: Ratio) -> str:
    target = ""
    if ratio.at_most is not None:
        target = f"≤ {ratio.at_most:.3g}: {'met' if ratio.value <= ratio.at_most else 'MISSED'}"
    twin, baseline = (
        f"{float(f'{value:.3g}'):g} {ratio.unit}" for value in (ratio.twin, ratio.baseline)
    )
    return (
        f"| {ratio.what} | {twin} | {ratio.against} | {baseline} | {ratio.value:.3g} | {target} |"
    )


def main() -> None:
    # Both sides of a ratio get one core, so that CPU time is comparable.
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    found = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
    names = sys.argv[1:] or [name for name in found if name not in _NOT_RATIOS]
    print("| What | twin | Against | Baseline | Ratio | Target |\n|---|---|---|---|---|---|")
    for name in names:
        # A child's peak memory starts at its parent's, so no benchmark may swell the next one's.
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            for ratio in fresh.submit(measure_named, name).result():
                print(row(ratio), flush=True)


if __name__ == "__main__":
    main()
