from ._paper import FAMILY_TITLES as FAMILY_TITLES
from ._reproduction import Reproduction as Reproduction
from ._study import reproduce as reproduce
from ._wording import (
    METHOD as METHOD,
    headline as headline,
    protocol as protocol,
    verdict_table as verdict_table,
)
