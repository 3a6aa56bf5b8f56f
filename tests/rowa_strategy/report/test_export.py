import csv
import json

import numpy as np
import pandas as pd
import pytest

from rowa_strategy._files import write_whole
from rowa_strategy._report._export import csv_bytes, to_json


def write_csv(table, path):
    write_whole(path, csv_bytes(table))


FORMULAS = ["=1+1", "+A", "-B", "@C", "\t=D"]


def cells(path):
    """Read as a spreadsheet does: what has no quotes is a number."""
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file, quoting=csv.QUOTE_NONNUMERIC))


@pytest.mark.quick
def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    table = pd.DataFrame(
        {"=x": [-0.1, -1e-20, 1 / 3, 0, 5], "note": FORMULAS, "mixed": [-1, *"abc="]},
        pd.Index(FORMULAS, name="@asset"),
    )
    before = table.copy()
    write_csv(table, tmp_path / "t.csv")
    header, *rows = cells(tmp_path / "t.csv")
    assert header == ["'@asset", "'=x", "note", "mixed"]
    labels, numbers, notes, mixed = zip(*rows, strict=True)
    assert list(labels) == list(notes) == [f"'{text}" for text in FORMULAS]
    assert numbers == (-0.1, -1e-20, 1 / 3, 0, 5)
    assert mixed == (-1, "a", "b", "c", "'=")
    pd.testing.assert_frame_equal(table, before)


@pytest.mark.quick
def test_every_level_of_an_index_is_guarded(tmp_path):
    index = pd.MultiIndex.from_tuples([("=A", pd.Timestamp("2020-01-02"), -1)])
    write_csv(pd.DataFrame({"w": [-0.5]}, index), tmp_path / "new" / "t.csv")
    assert cells(tmp_path / "new" / "t.csv")[1] == ["'=A", "2020-01-02", -1, -0.5]


def test_excel_is_told_of_utf8_only_where_it_matters(tmp_path):
    for name, marked in [("AAPL", False), ("Nestlé", True)]:
        write_csv(pd.DataFrame({name: [1]}), tmp_path / "t.csv")
        assert (tmp_path / "t.csv").read_bytes().startswith(b"\xef\xbb\xbf") == marked
        assert cells(tmp_path / "t.csv")[0][1] == name


def test_json_is_strict_versioned_and_exact():
    table = pd.DataFrame(
        {"=A": [1 / 3, np.nan], "n": [1, 2]}, pd.date_range("2020-01-01", periods=2)
    )
    text = to_json({"table": table, "gap": np.float64("inf"), "ok": np.True_})
    assert json.loads(text) == {
        "format_version": 1,
        "table": {
            "2020-01-01": {"=A": 1 / 3, "n": 1},
            "2020-01-02": {"=A": None, "n": 2},
        },
        "gap": None,
        "ok": True,
    }
