"""Every key of the settings file, in a file for each subject.

A new option is one entry in its subject's section. That gives it a key, a flag, a
line of help and a row in the manual. A new section is also listed here, or in
``MODEL`` if it describes the estimator.
"""

from rowa_strategy._cli._keys._comparison import COMPARISON as COMPARISON
from rowa_strategy._cli._keys._currencies import CURRENCIES as CURRENCIES
from rowa_strategy._cli._keys._model import (
    MODEL as MODEL,
    build_model as build_model,
    build_rowa as build_rowa,
)
from rowa_strategy._cli._keys._orders import ORDERS as ORDERS
from rowa_strategy._cli._keys._risk_budgets import objective_of as objective_of
from rowa_strategy._cli._keys._risk_sets import (
    RISK as RISK,
    replaced_keys as replaced_keys,
)
from rowa_strategy._cli._keys._tables import read_tables as read_tables
from rowa_strategy._cli._keys._trading import KEYWORDS as KEYWORDS, TRADING as TRADING
from rowa_strategy._cli._options import joined

OPTIONS = joined(MODEL, TRADING, CURRENCIES, COMPARISON, ORDERS)
