import pytest


@pytest.fixture
def zipline_root(tmp_path, monkeypatch):
    """Give the test a ZIPLINE_ROOT with no bundles."""
    monkeypatch.setenv("ZIPLINE_ROOT", str(tmp_path / "zipline"))
    return tmp_path / "zipline"
