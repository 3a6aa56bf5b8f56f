from ._calendar import (
    is_calendar as is_calendar,
    register_calendar as register_calendar,
)
from ._exchanges import (
    country_of as country_of,
    covers as covers,
    domain_of as domain_of,
    exchange_named as exchange_named,
    on_sessions as on_sessions,
)
from ._registry import (
    AMPLE_VOLUME as AMPLE_VOLUME,
    CALENDAR_PREFIX as CALENDAR_PREFIX,
    Record as Record,
    bundle_names as bundle_names,
    bundles_folder as bundles_folder,
    ingestions as ingestions,
    is_ours as is_ours,
    read_record as read_record,
    sessions_of as sessions_of,
    uncover_ingestions as uncover_ingestions,
)
from ._scales import human_scales as human_scales, precise_scales as precise_scales
from ._staging import remove_abandoned as remove_abandoned
from ._stored import stored_prices as stored_prices
from ._temporary import (
    TemporaryBundle as TemporaryBundle,
    open_temporary as open_temporary,
)
from ._vendors import (
    priced_spans as priced_spans,
    stock_dividends as stock_dividends,
    unvalued_spin_off as unvalued_spin_off,
)
from ._writer import write_ingestion as write_ingestion
