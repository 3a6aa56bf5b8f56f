"""R's classes of table, serialised here as R does it, since rdata writes few."""

import struct

import pytest

from rowa_strategy.bundles import load_prices
from tests.bundles.helpers import PRICES, assert_same, write

VERSIONS = b"X\n" + struct.pack(">iii", 2, 0x30600, 0x20300)
NULL = struct.pack(">i", 254)


def chars(text):
    return struct.pack(">ii", 0x40009, len(text)) + text.encode()


def pairs(values):
    tags = (name.rstrip("_").replace("_", ".") for name in values)
    cells = zip(map(chars, tags), values.values(), strict=True)
    return b"".join(struct.pack(">ii", 0x402, 1) + b"".join(it) for it in cells) + NULL


def vector(values, **attributes):
    code, pack = {
        int: (13, struct.Struct(">i").pack),
        float: (14, struct.Struct(">d").pack),
        str: (16, chars),
        bytes: (19, bytes),
    }[type(values[0])]
    flags = code | ("class_" in attributes) << 8 | bool(attributes) << 9
    content = struct.pack(">ii", flags, len(values)) + b"".join(map(pack, values))
    return content + (pairs(attributes) if attributes else b"")


def matrix(row_names=NULL, **attributes):
    values = PRICES.to_numpy().T.ravel().tolist()
    names = vector([row_names, vector(list(PRICES))])
    return vector(values, dim=vector([4, 2]), dimnames=names, **attributes)


DAYS = PRICES.index.to_numpy().astype("datetime64[D]").astype(float).tolist()
DATES = vector(DAYS, class_=vector(["Date"]))
TOKYO = vector(["Asia/Tokyo"])
MIDNIGHTS = [(24 * day - 9) * 3600 for day in DAYS]  # the day before, in UTC
XTS = vector(["xts", "zoo"])
TABLES = {
    "matrix": matrix(vector(list(PRICES.index.astype(str)))),
    "zoo": matrix(index=DATES, class_=vector(["zoo"])),
    "xts": matrix(index=vector(MIDNIGHTS, tzone=TOKYO), class_=XTS),
    "older xts": matrix(index=vector(MIDNIGHTS), tzone=TOKYO, class_=XTS),
    "tibble": vector(
        [DATES, *(vector(PRICES[name].tolist()) for name in PRICES)],
        names=vector(["Date", *PRICES]),
        row_names=vector([1, 2, 3, 4]),
        class_=vector(["tbl_df", "tbl", "data.frame"]),
    ),
}


@pytest.mark.quick
@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_every_class_gives_the_same_prices(tmp_path, table):
    assert_same(load_prices(write(tmp_path, VERSIONS + table, "p.rds")))
    workspace = b"RDX2\n" + VERSIONS + pairs({"n": vector([4]), "prices": table})
    assert_same(load_prices(write(tmp_path, workspace, "p.rda")))
