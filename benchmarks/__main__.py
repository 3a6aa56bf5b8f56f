"""Run the benchmarks: ``python -m benchmarks [--write] [NAME ...]``."""

import argparse
import importlib
import os
import re
from pathlib import Path

from benchmarks.harness import Row

NAMES = "windows", "large", "scaling", "backtests", "reproduction", "reading", "startup"
ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "performance.md"


def table(rows: list[Row]) -> str:
    lines = ["| Case | Ours | Baseline | Ratio | Target | Met |", "|---" * 6 + "|"]
    for row in rows:
        ratio = f"{row.ratio:,.0f}" if row.ratio >= 100 else f"{row.ratio:.3g}"
        cells = row.case, row.ours, row.baseline, ratio, row.target
        lines.append(f"| {' | '.join(cells)} | {'yes' if row.met else '**no**'} |")
    return "\n".join(lines)


def write(name: str, text: str) -> None:
    """Replace what stands between a benchmark's two marks on the page."""
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    page, found = re.subn(
        f"{start}.*{end}",
        lambda _: f"{start}\n{text}\n{end}",
        PAGE.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )
    if not found:
        raise SystemExit(f"{PAGE} has no place for {name}: add {start} and {end}.")
    PAGE.write_text(page, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"out of {', '.join(NAMES)}")
    parser.add_argument("--write", action="store_true", help=f"update {PAGE.name}")
    arguments = parser.parse_args()
    # Set before numpy loads, and inherited by every process that a benchmark starts.
    for library in "OMP", "OPENBLAS", "MKL", "RAYON":
        os.environ[f"{library}_NUM_THREADS"] = "1"
    for name in arguments.names or NAMES:
        text = table(importlib.import_module(f"benchmarks.{name}").run())
        print(f"\n{name}\n\n{text}", flush=True)
        if arguments.write:
            write(name, text)


if __name__ == "__main__":
    main()
