"""Writes tables as CSV, workbooks and PDF. Users' text stays text in all three."""

from portal.writing.delimited import csv_lines
from portal.writing.documents import Block, Facts, Grid, Heading, Text, pdf_bytes
from portal.writing.templates import template_rows
from portal.writing.workbook import Sheet, xlsx_bytes

__all__ = [
    "Block",
    "Facts",
    "Grid",
    "Heading",
    "Sheet",
    "Text",
    "csv_lines",
    "pdf_bytes",
    "template_rows",
    "xlsx_bytes",
]
