"""Every kind of notice is in the table, and the table has no others."""

import ast
from pathlib import Path

import pytest

from rowa_strategy.notices import KINDS, TOPICS, Notice, muted, tell, tell_all

ROOT = Path(__file__).parents[2]
NODES = [
    node
    for folder in ("estimators", "bundles", "rowa_strategy")
    for path in (ROOT / folder).rglob("*.py")
    if path.parent.name != "notices"
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
]


def texts(nodes):
    constants = (node.value for node in nodes if isinstance(node, ast.Constant))
    return {value for value in constants if isinstance(value, str)}


def kinds_given():
    for node in NODES:
        if isinstance(node, ast.Call):
            name = ast.unparse(node.func).rpartition(".")[2]
            if name in ("tell", "Notice", "warn_once", "muted"):
                yield from texts(node.args if name == "muted" else node.args[:1])


@pytest.mark.quick
def test_each_kind_that_the_code_gives_is_listed():
    given = set(kinds_given())
    assert {"guess", "listed", "unfilled"} <= given
    assert given - set(KINDS) == set()


def test_each_listed_kind_is_in_the_code_and_under_one_topic():
    assert set(KINDS) - texts(NODES) == set()
    assert sum(map(len, TOPICS.values())) == len(KINDS)


def test_a_misspelt_kind_fails():
    with pytest.raises(LookupError, match="'left-out'"):
        tell("left-out", "no prices")
    with pytest.raises(LookupError, match="'zeroes'"), muted("zeroes"):
        pass


def test_a_notice_of_the_users_own_may_have_any_kind():
    with pytest.warns(Notice, match="mine: a remark"):
        tell_all([Notice("mine", "a remark")])
