"""The page that compares an uploaded table with the settlement. Nothing of the table is stored."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _

from portal import reading
from portal.access import PARTICIPANTS, Request, allow
from portal.rules.numbers import ZERO
from portal.rules.refusals import Refused
from portal.rules.tsos import BOTH
from portal.views.uploads import UploadForm
from portal.web.forms import NumberField
from portal.web.pages import bound
from settlement.comparison import queries
from settlement.models import KINDS

MOST_SHOWN = 500
HEADINGS = {
    "day": _("Day"),
    "start": _("Start"),
    "station_group": _("Station group"),
    "bid": _("Bid"),
    "zone": _("Zone"),
    "product": _("Product"),
    "direction": _("Direction"),
    "kind": _("Kind"),
}


class ComparisonForm(UploadForm):
    tolerance = NumberField(label=_("Ignore differences up to, EUR"), required=False, min_value=0, decimal_places=2)

    def clean(self) -> dict[str, Any]:
        return {"tolerance": self.cleaned_data.get("tolerance") or ZERO} | super().clean()


def _result(data: dict[str, Any]) -> dict[str, Any]:
    table = reading.read_table(data["data"], queries.LAYOUT)
    found = queries.compare(table)
    differing = [pair for pair in found.pairs if abs(pair.difference) > data["tolerance"]]
    return {
        "found": found,
        "headings": [HEADINGS[name] for name in found.names],
        "warnings": table.warnings,
        "shown": differing[:MOST_SHOWN],
        "has_lines": any(pair.lines for pair in differing[:MOST_SHOWN]),
        "kinds": KINDS.items(),
        "differing": len(differing),
        "agreeing": len(found.pairs) - len(differing),
        "yours": sum((pair.yours or ZERO for pair in found.pairs), ZERO),
        "ours": sum((pair.ours or ZERO for pair in found.pairs), ZERO),
        "difference": sum((pair.difference for pair in found.pairs), ZERO),
    }


@allow(PARTICIPANTS, countries=BOTH)
def comparison_page(request: Request) -> HttpResponse:
    form = bound(request, ComparisonForm)
    page: dict[str, Any] = {"title": _("Compare with your own figures"), "form": form}
    if form.is_valid():
        try:
            page |= _result(form.cleaned_data)
        except Refused as refused:
            page["refusals"] = refused.refusals
    return render(
        request, "settlement/revenue/comparison.html", page, status=400 if form.errors or "refusals" in page else 200
    )
