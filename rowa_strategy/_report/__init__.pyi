from ._analysis import (
    EXPORTED_FILES as EXPORTED_FILES,
    FEWEST_TO_JUDGE as FEWEST_TO_JUDGE,
    Analysis as Analysis,
    export_results as export_results,
)
from ._comparison_page import (
    Inputs as Inputs,
    comparison_page as comparison_page,
    write_report as write_report,
)
from ._export import (
    csv_bytes as csv_bytes,
    json_bytes as json_bytes,
    to_json as to_json,
)
from ._forecasts import plot_forecasts as plot_forecasts
from ._formatting import (
    Formats as Formats,
    format_value as format_value,
    in_words as in_words,
    notebook_html as notebook_html,
    printable as printable,
    text_columns as text_columns,
)
from ._page import Page as Page, versions as versions
from ._plot_style import (
    colour as colour,
    legend as legend,
    percent_axes as percent_axes,
    point_style as point_style,
    prepared as prepared,
)
from ._plots import (
    plot_drawdown as plot_drawdown,
    plot_frontier as plot_frontier,
    plot_holdings as plot_holdings,
    plot_regret as plot_regret,
    plot_risk_return as plot_risk_return,
    plot_wealth as plot_wealth,
    plot_weights as plot_weights,
)
from ._sentences import Difference as Difference
