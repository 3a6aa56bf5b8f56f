from ._reproduce import (
    EXTENDED_METHOD as EXTENDED_METHOD,
    FAMILY_TITLES as FAMILY_TITLES,
    METHOD as METHOD,
    Reproduction as Reproduction,
    extended_headline as extended_headline,
    extended_tables as extended_tables,
    headline as headline,
    protocol as protocol,
    reproduce as reproduce,
    verdict_table as verdict_table,
)
from ._tuning import (
    CAUTION as CAUTION,
    CRITERIA as CRITERIA,
    TuningResult as TuningResult,
    conclusion as conclusion,
    intervals as intervals,
    readable as readable,
    titles as titles,
    tune as tune,
    tuning_page as tuning_page,
)
