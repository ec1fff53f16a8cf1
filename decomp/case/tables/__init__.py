"""One reader for periods, series and stream tables as people save them, and one way to write CSV."""

from decomp.case.tables.decoding import read_text
from decomp.case.tables.options import TableOptions
from decomp.case.tables.streams import read_streams
from decomp.case.tables.table import Table, read_table
from decomp.case.tables.writing import csv_cell, uncsv_cell, write_csv

__all__ = [
    "Table",
    "TableOptions",
    "csv_cell",
    "read_streams",
    "read_table",
    "read_text",
    "uncsv_cell",
    "write_csv",
]
