"""Runs the named benchmarks, or all, and prints the tables of docs/benchmarks.md."""

import argparse
import itertools
import json
import os
import platform
import re
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from benchmarks import released
from benchmarks.table import HEAD, SECTIONS, Part, measured, section_of, with_table

FORMAT_VERSION = 1
PAGE = released.CURRENT / "docs" / "benchmarks.md"


def all_parts() -> list[str]:
    """MODULE for a `measure`, and MODULE.PART for a `measure_PART`, in the page's order."""
    order = list(itertools.chain(*SECTIONS.values()))
    files = sorted(Path(__file__).parent.glob("[!_]*.py"))
    files.sort(key=lambda file: order.index(file.stem) if file.stem in order else len(order))
    return [
        file.stem + (part and f".{part}")
        for file in files
        for part in re.findall(r"^def measure(?:_(\w+))?\(\)", file.read_text("utf-8"), re.M)
    ]


def chosen_parts(names: Sequence[str]) -> list[str]:
    known = {part: {part, part.partition(".")[0]} for part in all_parts()}
    if unknown := set(names).difference(*known.values()):
        raise SystemExit(f"There is no benchmark {min(unknown)}. They are: {', '.join(known)}.")
    return [part for part, called in known.items() if not names or called & set(names)]


def _measured_apart(name: str) -> Part:
    # A child's peak memory starts at its parent's, so no benchmark may swell the next one's.
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        return fresh.submit(measured, name).result()


def _write_json(path: Path, parts: Sequence[Part]) -> None:
    about = {
        "format_version": FORMAT_VERSION,
        "machine": f"{platform.system()} {platform.machine()}",
        "cores": os.cpu_count(),
        "python": platform.python_version(),
        "released": released.COMMIT,
        "parts": [part.as_json() for part in parts],
    }
    path.write_text(json.dumps(about, indent=2, default=float) + "\n", encoding="utf-8")


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="a file, or FILE.PART")
    parser.add_argument("--list", action="store_true", help="print the names, and run nothing")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the rows as JSON")
    parser.add_argument(
        "--write", action="store_true", help="put each whole section into docs/benchmarks.md"
    )
    options = parser.parse_args(argv)
    names = chosen_parts(options.names)
    if options.list:
        print("\n".join(names))
        return 0
    # Both sides of a ratio get one thread, so that CPU time is comparable.
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    parts: list[Part] = []
    for section, members in itertools.groupby(names, section_of):
        print(f"\n## {section}\n\n{HEAD}", flush=True)
        for name in members:
            parts.append(_measured_apart(name))
            print("\n".join(parts[-1].lines()), flush=True)
            if options.json:
                _write_json(options.json, parts)
        left_out = section in map(section_of, set(all_parts()) - set(names))
        if options.write and not left_out:
            own = [part for part in parts if part.section == section]
            PAGE.write_text(with_table(PAGE.read_text("utf-8"), section, own), encoding="utf-8")
    return int(any(part.failed for part in parts))


if __name__ == "__main__":
    sys.exit(main())
