"""Put the tables of ``rowa reproduce --extended`` into docs/reproduction.md.

Run ``python -m benchmarks.extended rowa-reproduction/extended.csv``.
"""

import re
import sys
from pathlib import Path

import pandas as pd

from rowa_strategy._studies import extended_tables

PAGE = Path(__file__).parents[1] / "docs" / "reproduction.md"


def markdown(title: str, table: pd.DataFrame) -> str:
    rows = [[table.index.name, *table], ["---"] * (1 + table.shape[1])]
    rows += [[name, *row] for name, row in table.iterrows()]
    return "\n".join([f"{title}\n", *(f"| {' | '.join(row)} |" for row in rows)])


if __name__ == "__main__":
    extended = pd.read_csv(sys.argv[1], index_col=["trading", "market", "model"])
    starts = extended["runs"].min()
    parts = [f"Start days in each market: {starts} of 20."]
    parts += [markdown(*titled) for titled in extended_tables(extended).items()]
    block = "\n\n".join(["<!-- extended -->", *parts, "<!-- /extended -->"])
    page = PAGE.read_text(encoding="utf-8")
    marked = re.compile("<!-- extended -->.*<!-- /extended -->", re.DOTALL)
    PAGE.write_text(marked.sub(lambda _: block, page), encoding="utf-8")
