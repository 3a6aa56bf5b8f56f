import random
import warnings

import numpy as np
import pytest

from rowa_strategy import DataError
from rowa_strategy.bundles import read_holdings

ASSETS = ["NA", "0700", "BRK.B", "Nestlé"]
HELD = {"NA": 1200, "0700": 35, "Nestlé": -7}
CLEAN = "asset,shares\nNA,1200\n0700,35\nNestlé,-7\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "held.csv").write_bytes(text.encode(encoding))
        return (
            read_holdings(tmp_path / "held.csv", ASSETS).positions["shares"].to_dict()
        )

    return read


@pytest.mark.quick
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings(read, encoding):
    assert read(CLEAN.replace("\n", "\r\n"), encoding) == HELD


@pytest.mark.quick
@pytest.mark.parametrize(
    "text",
    [
        "NA,1200\n0700,35\nNestlé,-7",
        "asset,shares\nNA,1200\n0700,35\nNestle\u0301,-7",
        ",shares\nNA,1200.0\n0700,35.0\nNestlé,-7.0",
        "Qty\tTicker\n1200\tNA\n35\t0700\n(7)\tNestlé",
        "ASSET;SHARES\nNA;1.200,00\n0700;35,00\nNestlé;-7,00",
        'asset,shares\nNA,"1,200"\n0700,35\nNestlé,−7',
        "My account\n\nName,Symbol,Quantity (shares),Price\n# a remark\n"
        "Bank,NA,1200,9.5\n,,,\nNet,0700,35,310\nFood,Nestlé,-7,88\n,,,21634",
    ],
)
def test_spellings(read, text):
    assert read(text) == HELD


def test_fractions_of_a_share(read):
    assert read("asset,shares\nNA,12.345") == {"NA": 12.345}
    assert read("asset;shares\nNA;12,5") == {"NA": 12.5}
    assert read("asset,shares\nNA,0.25\n0700,0.5") == {"NA": 0.25, "0700": 0.5}


@pytest.mark.parametrize("name", ["BRK-B", "brk.b", "BRK/B", "BRK B", "BRKB"])
def test_a_share_class_in_any_spelling(read, name):
    assert read(f"asset,shares\n{name},3") == {"BRK.B": 3}


@pytest.mark.parametrize("rest", ["", ",\n", "Total,0\n", "No positions were found,\n"])
def test_a_header_alone_holds_nothing_and_is_named(read, rest):
    with pytest.warns(UserWarning, match="held.csv has no rows"):
        assert read(f"asset,shares\n{rest}") == {}


def test_lots_add_up_and_a_total_is_skipped(read):
    with pytest.warns(UserWarning, match="add up") as caught:
        assert read("asset,shares\nNA,1\nNA,2\nTotal,3") == {"NA": 3}
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "headings asset and shares"),
        ("asset,weight\nNA,1", "headings asset and shares"),
        ("NA,0.6\n0700,0.4", "look like weights"),
        ("asset,shares\nNA,100%", "look like weights"),
        ("asset,shares\nBRK.A,1", "line 2: 'BRK.A' .* Did you mean 'BRK.B'"),
        ("asset,shares\n0700,1\nNA", "line 3: 'NA' has no number"),
        ("asset,shares\nNA,ten", "line 2: 'ten' is not a number"),
        ("asset,shares\nNA,inf", "line 2: 'inf' is not a number"),
        ("asset,shares\nNA,1,200", "line 2 has more than 2 cells"),
        ("asset;shares\nNA;1.200\n0700;35", "line 2: 1.200 may have decimals or"),
    ],
)
def test_faults_name_the_file_and_the_cause(read, text, message):
    with pytest.raises(DataError, match=rf"held\.csv: .*{message}"):
        read(text)


def test_damaged_files_are_read_or_refused_and_never_crash(read):
    rng, outcomes = random.Random(0), set()
    for _ in range(500):
        text = list(CLEAN)
        for _ in range(rng.randint(1, 4)):
            text[rng.randrange(len(text))] = rng.choice([*',;\t\n" .-%#e9\0é', ""])
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                held = read("".join(text))
        except DataError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert set(held) <= set(ASSETS)
            assert np.isfinite(list(held.values())).all()
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(
    "header",
    [
        "Ticker;Títulos",
        "Ativo;Quantidade",
        "Kortnamn;Antal",
        "Code;Units held",
        "銘柄コード;保有数量",
        "证券代码;股票余额",
    ],
)
def test_headings_in_other_languages(read, header):
    assert read(f"{header}\nNA;1200\n0700;35\nNestlé;-7") == HELD


def test_a_side_of_one_letter(read):
    rows = "\nNA,1200,L\n0700,35,L\nNestlé,7,S"
    assert read("Symbol,Quantity,Long/Short" + rows) == HELD
    assert read("Symbol,Quantity,Type" + rows)["Nestlé"] == 7


def test_the_positions_of_several_days_are_not_added_up_in_silence(read):
    rows = "\n2024-01-31,NA,10\n2024-01-31,0700,5\n2024-02-29,NA,10\n2024-02-29,0700,6"
    with pytest.raises(DataError, match=r"line 4 .* positions of one day"):
        read("Report Date,Symbol,Quantity" + rows)
    with pytest.warns(UserWarning, match="every asset on the same dates"):
        read("Date,Symbol,Quantity" + rows)
