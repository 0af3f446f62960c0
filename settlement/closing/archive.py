"""All of a week's papers in one ZIP, written to a temporary file so that a national week needs little memory."""

import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from typing import IO

from django.utils.text import slugify
from django.utils.translation import gettext

from portal.access import Actor
from portal.background.tasks import counted
from portal.rules.markettime import Week
from settlement.closing import basis
from settlement.closing.models import Basis
from settlement.invoices import documents, ehf
from settlement.invoices.models import Invoice
from settlement.reports import files
from settlement.reports.figures import Report


def _papers(actor: Actor, week: Week) -> Iterator[tuple[str, bytes | Iterable[str]]]:
    everyone = Report.seen_by(actor, week, None)
    yield f"settlement-{week}-all.pdf", files.as_pdf(everyone)
    for party, _amount in counted(everyone.by_party(), gettext("Reports")):
        report = Report(week, [party], name=party.name)
        name = f"reports/{slugify(party.name)[:60]}-{slugify(party.code)}"
        yield f"{name}.csv", files.as_csv(report)
        yield f"{name}.pdf", files.as_pdf(report)
    invoices = Invoice.objects.filter(monday=week.monday).prefetch_related("rows").order_by("number")
    for invoice in counted(invoices, gettext("Invoices")):
        yield f"invoices/{invoice}.pdf", documents.as_pdf(invoice)
        if ehf.electronic_address(invoice.buyer_details):
            yield f"invoices/{invoice}.xml", ehf.as_ehf(invoice)
    exports = Basis.objects.filter(run__day__in=week.days).select_related("run").order_by("pk")
    for latest in {(export.run.day, export.part): export for export in exports}.values():
        yield f"esett/{basis.file_name(latest)}", basis.as_csv(latest, actor.party)


def week_archive(actor: Actor, week: Week) -> IO[bytes]:
    file = tempfile.TemporaryFile()  # noqa: SIM115  the response closes it
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in _papers(actor, week):
            with archive.open(name, "w") as member:
                member.writelines([content] if isinstance(content, bytes) else map(str.encode, content))
    file.seek(0)
    return file
