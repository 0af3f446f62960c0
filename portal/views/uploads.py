"""Upload or paste a table, see what it would do, then import it."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models.functions import Length
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal import imports, reading
from portal.access import EVERYONE, Request, allow
from portal.accounts.models import Right
from portal.background.tasks import progress
from portal.background.views import LARGE_BYTES, in_background, is_large
from portal.models import StagedUpload
from portal.rules.markettime import label
from portal.rules.refusals import Refused
from portal.rules.tsos import BOTH
from portal.scheduling import intake
from portal.templatetags.portal import num
from portal.web.pages import bound, table_download
from portal.writing import template_rows

PREVIEW_ROWS = 50


class UploadForm(forms.Form):
    file = forms.FileField(label=_("File"), required=False, help_text=_("CSV or XLSX, as you saved it."))
    text = forms.CharField(
        label=_("Or paste the table, with its header"),
        required=False,
        strip=False,
        widget=forms.Textarea(attrs={"rows": 6, "class": "font-monospace", "wrap": "off"}),
    )

    def clean(self) -> dict[str, Any]:
        file, text = self.cleaned_data.get("file"), self.cleaned_data.get("text", "")
        if not file and not text.strip() and not self.errors:
            raise forms.ValidationError(_("Choose a file or paste a table."))
        return {"data": file.read() if file else text.encode()}


@allow(EVERYONE, countries=BOTH, agents=[Right.BID])
def kinds(request: Request) -> HttpResponse:
    mine = [importer for importer in imports.IMPORTERS.values() if request.actor.has(importer.roles)]
    mine = [importer for importer in mine if request.actor.reaches(importer.reach)]
    return render(request, "portal/imports.html", {"title": _("Import a table"), "importers": mine})


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        return label(value)
    if isinstance(value, bool):
        return str(_("yes") if value else _("no"))
    if isinstance(value, Decimal):
        return num(value)
    return "" if value is None else str(value)


def _read(data: bytes, importer: imports.Importer) -> reading.Table:
    progress(str(_("Reading the file")))
    table = reading.read_table(data, importer.layout, partial=True)
    progress(_("Checking %(count)s rows") % {"count": num(table.count)})
    return table


def _page(request: Request, importer: imports.Importer, form: UploadForm, **context: Any) -> HttpResponse:
    page = {"title": importer.label, "intro": importer.help, "layout": importer.layout, "form": form, **context}
    return render(request, "portal/upload.html", page, status=400 if form.errors or "refusals" in page else 200)


@allow(EVERYONE, reach=imports.reach)
@in_background(_("Checking the table"), when=is_large)
def upload(request: Request, kind: str) -> HttpResponse:
    importer = imports.importer_for(kind, request.actor)
    form = bound(request, UploadForm)
    if not form.is_valid():
        return _page(request, importer, form)
    data = form.cleaned_data["data"]
    try:
        table = _read(data, importer)
        stored = imports.take(importer=importer, table=table, by=request.actor, at=request.at, preview=True)
    except Refused as refused:
        return _page(request, importer, form, refusals=refused.refusals)
    assert request.actor.user is not None
    StagedUpload.objects.filter(user=request.actor.user, kind=kind).delete()
    staged = StagedUpload.objects.create(party=request.actor.party, user=request.actor.user, kind=kind, data=data)
    shown = table.only(range(min(table.count, PREVIEW_ROWS))).rows
    names = [name for name in shown[0].values if any(row[name] not in (None, "") for row in shown)]
    rows = [(row.number, [_cell(row[name]) for name in names]) for row in shown]
    return _page(request, importer, form, stored=stored, staged=staged, names=names, rows=rows, count=table.count)


def _is_large_preview(request: Request, kind: str, pk: int) -> bool:
    large = StagedUpload.objects.alias(size=Length("data")).filter(pk=pk, size__gt=LARGE_BYTES)
    return request.method == "POST" and large.exists()


@allow(EVERYONE, reach=imports.reach)
@in_background(_("Importing the table"), when=_is_large_preview)
@require_POST
def confirm(request: Request, kind: str, pk: int) -> HttpResponse:
    importer = imports.importer_for(kind, request.actor)
    staged = StagedUpload.objects.filter(pk=pk, kind=kind, party=request.actor.party, user=request.actor.user).first()
    if staged is None:
        messages.warning(request, _("That preview was imported already, or a newer one replaced it."))
        return redirect("import", kind)
    try:
        with intake.receiving() as at:
            table = _read(bytes(staged.data), importer)
            stored = imports.take(importer=importer, table=table, by=request.actor, at=at)
    except Refused as refused:
        return _page(request, importer, UploadForm(), refusals=refused.refusals)
    staged.delete()
    messages.success(request, _("Imported: %(summary)s") % {"summary": stored.summary})
    return redirect(stored.url or "imports")


@allow(EVERYONE, reach=imports.reach)
def template(request: Request, kind: str) -> HttpResponseBase:
    importer = imports.importer_for(kind, request.actor)
    header, rows = template_rows(importer.layout)
    if own := list(importer.template(request.actor, request.at)):
        header = list(dict.fromkeys([*own[-1], *header]))
        rows = [[row.get(name) for name in header] for row in own]
    return table_download(request.GET.get("export", "xlsx"), kind, header, rows)
