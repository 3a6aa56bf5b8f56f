"""The experiment of Benati and Conde (2024), and a test of its claims."""

from ._paper import FAMILY_TITLES as FAMILY_TITLES
from ._reproduction import Reproduction as Reproduction
from ._study import reproduce as reproduce
from ._wording import (
    EXTENDED_METHOD as EXTENDED_METHOD,
    METHOD as METHOD,
    extended_headline as extended_headline,
    extended_tables as extended_tables,
    headline as headline,
    protocol as protocol,
    verdict_table as verdict_table,
)
