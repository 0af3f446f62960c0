"""Puts hostile text, with its owner's number, before all that users have typed, and finds it again in answers."""

import csv
import hashlib
import io
import re
from zipfile import ZipFile

from django.apps import apps
from django.db import connection
from openpyxl import load_workbook
from pypdf import PdfReader

from portal.models import PartyOwned

TYPED = {
    *("name", "ref", "reason", "reasons", "comment", "description", "answer", "note", "text", "headline", "reference"),
    *("justification", "departure", "fault", "judgement", "retailer", "grid_company", "address", "assessment", "owner"),
}
HOSTILE = "=1+1<b>"
OWNERS = re.compile(r"zq(\d+)(?:x(\d+))?zq")
TWO_OWNERS = {"transfers.Transfer": "party_id || 'x' || receiver_id"}


def _own_models():
    layers = ("portal", "qualification", "markets", "settlement")
    return [model for model in apps.get_models() if model.__module__.startswith(layers)]


def mark_everything():
    """What is no party's secret, such as its name, gets the number 0."""
    for model in _own_models():
        private = issubclass(model, PartyOwned)
        for field in model._meta.local_fields:
            if field.name in TYPED and field.get_internal_type() in ("CharField", "TextField") and not field.choices:
                table, column = model._meta.db_table, f'"{field.column}"'
                owner = "party_id" if private and model._meta.get_field("party") in model._meta.local_fields else "0"
                owner = TWO_OWNERS.get(model._meta.label, owner)
                connection.cursor().execute(
                    f"UPDATE {table} SET {column} = '{HOSTILE}zq' || {owner} || 'zq' || {column} "
                    f"WHERE {column} <> '' AND length({column}) < {(field.max_length or 10**6) - 15}"
                )


def owners_in(text):
    """For each mark, the parties that may read it."""
    return {frozenset(int(party) for party in pair if party) for pair in OWNERS.findall(text)}


def rows_by_party():
    """A digest of each party's rows in each table."""
    digests = {}
    for model in _own_models():
        if issubclass(model, PartyOwned):
            for party, *row in model.objects.order_by("pk").values_list("party", *_columns(model)):
                digests.setdefault((party, model._meta.label), hashlib.md5()).update(repr(row).encode())
    return {key: digest.digest() for key, digest in digests.items()}


def _columns(model):
    return [field.attname for field in model._meta.fields]


def read(content, kind):
    """An answer's text, and the places in it where the hostile text is no longer text."""
    if content.startswith(b"%PDF"):
        text = "".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages[:3]).replace("\n", "")
        return text, re.findall(r".{0,20}=1\+1zq", text)  # the tag was taken for markup
    if content.startswith(b"PK"):
        return _read_archive(content)
    text = content.decode("utf-8-sig", "replace")
    if "csv" in kind:
        rows = csv.reader(io.StringIO(text), delimiter=";" if ";" in text.partition("\n")[0] else ",")
        return text, [cell for row in rows for cell in row if cell.startswith(HOSTILE[:4])]
    if "html" in kind or "xml" in kind:
        return text, re.findall(r".{0,60}<b>zq", text)
    return text, []


def _read_archive(content):
    archive = ZipFile(io.BytesIO(content))
    if "xl/workbook.xml" not in archive.namelist():
        parts = [read(archive.read(name), name) for name in archive.namelist()[:8]]
        return "".join(text for text, _ in parts), [place for _, places in parts for place in places]
    sheets = load_workbook(io.BytesIO(content), read_only=True)
    cells = [cell for sheet in sheets for row in sheet.iter_rows(max_row=300) for cell in row if cell.value]
    formulas = [cell.value for cell in cells if cell.data_type == "f" and HOSTILE in cell.value]
    return " ".join(str(cell.value) for cell in cells), formulas
