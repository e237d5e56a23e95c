"""The one table reader: CSV, gzip, Parquet and xlsx, as people and spreadsheets save them.

``read_table`` reads a whole table. For a file too large for that, ``sniff`` says how it is laid
out, and ``IdIndex`` and ``parse_number`` read its cells in the same way.
"""

from locker_gym.scenarios.tables.columns import (
    Columns,
    find_columns,
    header_key,
    parse_pairs,
    share_columns,
)
from locker_gym.scenarios.tables.hints import Hints
from locker_gym.scenarios.tables.ids import IdIndex
from locker_gym.scenarios.tables.layout import TableLayout, iter_rows, sniff
from locker_gym.scenarios.tables.numbers import parse_number
from locker_gym.scenarios.tables.opening import open_bytes
from locker_gym.scenarios.tables.table import InputTable, read_table

# The names under which these two classes were first released.
Layout, Table = TableLayout, InputTable

__all__ = [
    "Columns",
    "Hints",
    "IdIndex",
    "InputTable",
    "Layout",
    "Table",
    "TableLayout",
    "find_columns",
    "header_key",
    "iter_rows",
    "open_bytes",
    "parse_number",
    "parse_pairs",
    "read_table",
    "share_columns",
    "sniff",
]
