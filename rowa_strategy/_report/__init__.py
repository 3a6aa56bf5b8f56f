"""Reports: one HTML file that a colleague can open anywhere."""

from rowa_strategy._report._comparison import write_report
from rowa_strategy._report._page import Page, draw_figure, versions

__all__ = ["Page", "draw_figure", "versions", "write_report"]
