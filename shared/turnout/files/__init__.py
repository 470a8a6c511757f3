"""The one place that decodes users' files and reads their JSON, TOML, tables, numbers and times."""

from turnout.files.conventions import Conventions
from turnout.files.documents import parse_json, read_json, read_toml
from turnout.files.findings import Findings
from turnout.files.table import Row, Table, parse_table, read_table
from turnout.files.text import decode, read_bytes, read_text
from turnout.files.workbook import WORKBOOK_SUFFIXES

__all__ = [
    "WORKBOOK_SUFFIXES",
    "Conventions",
    "Findings",
    "Row",
    "Table",
    "decode",
    "parse_json",
    "parse_table",
    "read_bytes",
    "read_json",
    "read_table",
    "read_text",
    "read_toml",
]
