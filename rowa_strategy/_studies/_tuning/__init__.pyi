from ._candidates import (
    SHARED_OPTIONS as SHARED_OPTIONS,
    list_candidates as list_candidates,
)
from ._measures import CRITERIA as CRITERIA
from ._search import tune as tune, with_ranges as with_ranges
from ._stages import search as search
from ._tuning_page import CAUTION as CAUTION, tuning_page as tuning_page
from ._tuning_result import (
    TuningResult as TuningResult,
    conclusion as conclusion,
    intervals as intervals,
    readable as readable,
    titles as titles,
)
