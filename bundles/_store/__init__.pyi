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
    FORMAT_VERSION as FORMAT_VERSION,
    Record as Record,
    bundle_names as bundle_names,
    bundles_folder as bundles_folder,
    ingestions as ingestions,
    is_ours as is_ours,
    read_record as read_record,
    remove_damaged as remove_damaged,
    remove_empty_ingestions as remove_empty_ingestions,
    sessions_of as sessions_of,
)
from ._scales import human_scales as human_scales, precise_scales as precise_scales
from ._staging import (
    remove_abandoned as remove_abandoned,
    remove_unused as remove_unused,
)
from ._stored import stored_prices as stored_prices
from ._writer import write_ingestion as write_ingestion
