"""Numbers to plots, tables and the HTML page. The plots are in `decomp.report.figures`."""

from decomp.report.page import write_report
from decomp.report.tables import save_tables

__all__ = ["save_tables", "write_report"]
