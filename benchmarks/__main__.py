"""Run the benchmarks: ``python -m benchmarks [--write] [NAME ...]``."""

import argparse
import importlib
import math
import os
import re
from pathlib import Path

from benchmarks.harness import Row, Skipped

NAMES = (
    *("windows", "solvers", "grid", "hard", "stopping"),
    *("large", "scaling", "probabilities", "holdings", "budgets"),
    *("frontiers", "orders", "backtests", "gaps", "reproduction", "release", "reading"),
    "first_run",
    "startup",
)
ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "performance.md"


def table(rows: list[Row]) -> str:
    lines = ["| Case | Ours | Baseline | Ratio |", "|---" * 4 + "|"]
    for row in rows:
        ratio = f"{row.ratio:,.0f}" if row.ratio >= 100 else f"{row.ratio:.3g}"
        ratio = "" if math.isnan(row.ratio) else f"{ratio} {row.unit}".strip()
        lines.append(f"| {row.case} | {row.ours} | {row.baseline} | {ratio} |")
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
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no benchmark {min(unknown)!r}; choose from {', '.join(NAMES)}")
    # Set before numpy loads, and inherited by every process that a benchmark starts.
    for library in "OMP", "OPENBLAS", "MKL", "RAYON":
        os.environ[f"{library}_NUM_THREADS"] = "1"
    for name in arguments.names or NAMES:
        try:
            rows = importlib.import_module(f"benchmarks.{name}").run()
        except Skipped as reason:
            print(f"\n{name} is skipped: {reason}.", flush=True)
            continue
        print(f"\n{name}\n\n{table(rows)}", flush=True)
        for row in rows:
            if not row.met:
                print(f"Below its target ({row.target}): {row.case}", flush=True)
        # That nothing became slower is a check, and no part of the manual.
        if arguments.write and rows and name != "release":
            write(name, table(rows))


if __name__ == "__main__":
    main()
