"""What ``reproduce`` returns."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from rowa_strategy._files import write_together
from rowa_strategy._report import csv_bytes, json_bytes, notebook_html
from rowa_strategy._studies._reproduce import _wording as wording
from rowa_strategy._studies._reproduce._paper import FAMILY_TITLES, TABLE_NUMBERS
from rowa_strategy.bundles import MARKETS


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction:
    """The paper's tables on our data, and a verdict on each of its claims.

    Attributes
    ----------
    tables : dict of int to DataFrame
        By the paper's numbers, with a row for each market and model. Tables 1 and 3
        describe the returns of a period in percent; their ``sharpe`` is 100 times
        ``mean`` over ``sd``. Table 1 also has the paper's figures, as ``paper_sd``
        and so on. Tables 2 and 4 have the means of ``herfindahl``, ``max_weight``
        and ``turnover``.
    verdicts : DataFrame
        A row for each family, market and claim. ``change`` is realistic ROWA's
        relative change (-0.1 is 10% lower), ``low`` and ``high`` its 95% interval,
        and ``paper`` the paper's figure. ``verdict`` is "holds", "weaker",
        "unclear" or "fails". Of the ``starts`` refit days that were run, the
        change is negative on ``starts_lower``.
    returns : dict of str to dict of str to DataFrame
        By family and market, each strategy's simple returns from the paper's start.
    settings : dict
        What was run.
    extended : DataFrame or None
        With ``extended=True``, a row for each way of trading, market and model. The
        market "all" is the mean of the others. ``cvar`` (at 0.9), ``sd`` and ``mean``
        describe a period's return, as fractions, and ``turnover`` a refit.
        ``against_paper`` and ``against_filtered`` are the relative change of the
        CVaR from that of the paper's ROWA and of filtered ROWA. Each has a 95%
        interval, ``..._low`` to ``..._high``, and ``..._lower``, the number of the
        ``runs`` (markets times start days) in which it is negative.

    Examples
    --------
    >>> from rowa_strategy import reproduce
    >>> study = reproduce("mibtel", families="min-risk")  # doctest: +SKIP
    >>> study.verdicts.loc["min-risk", "mibtel", "sd"]["verdict"]  # doctest: +SKIP
    'fails'
    """

    tables: dict[int, pd.DataFrame]
    verdicts: pd.DataFrame
    returns: dict[str, dict[str, pd.DataFrame]]
    settings: dict[str, Any]
    extended: pd.DataFrame | None = None

    def __repr__(self) -> str:
        return f"<Reproduction: {', '.join(self.settings['markets'])}>"

    def _repr_html_(self) -> str:
        shown = {}
        for family in self.returns:
            rows = self.verdicts.loc[[family]].droplevel("family")
            title = f"The {FAMILY_TITLES[family]} family. {wording.headline(rows)}"
            shown[title] = wording.verdict_table(rows)
        if self.extended is not None:
            shown |= wording.extended_tables(self.extended)
        return notebook_html(wording.protocol(self.settings), shown)

    def save(self, folder: str | PathLike[str], *, n_jobs: int | None = None) -> Path:
        """Write the CSV files and ``report.html``, and return the report's path.

        They replace those of an earlier run in the folder. ``n_jobs`` processes
        draw the figures.
        """
        from rowa_strategy._studies._reproduce._study_page import report

        folder = Path(folder)
        files = {f"table{number}": table for number, table in self.tables.items()}
        files["verdicts"] = self.verdicts
        if self.extended is not None:
            files["extended"] = self.extended
        for family, by_market in self.returns.items():
            for market, returns in by_market.items():
                files[f"wealth-{family}-{market}"] = (1 + returns).cumprod()
        page = report(
            self.tables, self.verdicts, self.returns, self.settings, self.extended
        )
        contents = {folder / f"{name}.csv": csv_bytes(files[name]) for name in files}
        contents[folder / "settings.json"] = json_bytes(self.settings)
        contents[folder / "report.html"] = page.render(n_jobs)
        write_together(contents, obsolete=_earlier_tables(folder))
        return folder / "report.html"


def _earlier_tables(folder: Path) -> list[Path]:
    """List what a wider run may have written, which would pass for part of this one."""
    if not (folder / "settings.json").exists():
        return []
    names = ["extended"]
    for family, numbers in TABLE_NUMBERS.items():
        names += [f"table{number}" for number in numbers]
        names += [f"wealth-{family}-{market}" for market in MARKETS]
    return [folder / f"{name}.csv" for name in names]
