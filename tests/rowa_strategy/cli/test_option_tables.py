import pytest

from rowa_strategy._cli._settings import PARSERS
from tests.rowa_strategy.cli.option_tables import PAGES, refreshed


@pytest.mark.quick
def test_the_manual_tabulates_each_key_once_and_as_declared():
    page = "".join(path.read_text("utf-8") for path in PAGES)
    assert page == refreshed(page), (
        "Run python -m tests.rowa_strategy.cli.option_tables"
    )
    assert [key for key in PARSERS if page.count(f"\n| `{key}` |") != 1] == []
