import pytest


@pytest.fixture
def returns(sample_returns):
    """120 real days of 20 stocks, through the crash of 2020."""
    return sample_returns.loc[:"2020-06-30"].iloc[-120:].copy()
