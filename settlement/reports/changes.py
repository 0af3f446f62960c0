"""A run's page: what changed since an earlier run of the same day, and why."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import zip_longest
from typing import Any

import django_tables2 as tables
from django.db.models import Q
from django.http import Http404, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, Request, allow
from portal.models import Organisation
from portal.rules.markettime import Week
from portal.rules.numbers import ZERO
from portal.rules.refusals import Refusal, Refused
from portal.rules.tsos import BOTH
from portal.templatetags.portal import num
from portal.web.pages import Action, list_page
from portal.web.tables import NumberColumn, Table, TimeColumn, WordColumn
from qualification.names import GroupColumn
from settlement import stored
from settlement.models import Line, Run
from settlement.reports.figures import Report, add_up, chosen_party, subject
from settlement.rules.lines import Entry

_FIGURES = {"quantity": _("Quantity"), "price": _("Price"), "factor": _("Factor")}


def _link(name: str) -> Any:
    return lambda record: reverse("settlement-line", args=[record[name]]) if record[name] else None


class ChangeTable(Table):
    start = TimeColumn(_("Start"))
    party = tables.Column(_("Party"))
    zone = tables.Column(_("Zone"))
    what = tables.Column(_("What"))
    direction = WordColumn(_("Direction"))
    station_group = GroupColumn()
    bid = tables.Column(_("Bid"))
    source = tables.Column(_("Source"))
    change = tables.Column(_("What changed"))
    before = NumberColumn(_("Before, EUR"), places=2, linkify=_link("old"))
    after = NumberColumn(_("After, EUR"), places=2, linkify=_link("new"))
    moved = NumberColumn(_("Difference, EUR"), places=2)


def _in_words(old: Entry | None, new: Entry | None) -> str:
    if old is None or new is None:
        return gettext("New line") if new else gettext("Line removed")
    moved = [
        f"{label} {num(getattr(old, name))} → {num(getattr(new, name))}"
        for name, label in _FIGURES.items()
        if getattr(old, name) != getattr(new, name)
    ]
    return "; ".join(moved) or gettext("Same figures, new explanation")


def _by_place(entries: Iterable[tuple[int, Entry]]) -> dict[tuple[Any, ...], list[tuple[int, Entry]]]:
    places = defaultdict(list)
    for pk, entry in entries:
        place = entry.start, entry.party_id, entry.zone, entry.product, entry.kind, entry.direction, entry.source
        places[place].append((pk, entry))
    return places


def changed_lines(earlier: Run, later: Run, parties: dict[int, Organisation]) -> Iterator[dict[str, Any]]:
    """Pairs each line that went with the one that came in its place."""
    lines = Line.objects.filter(day=later.day, party__in=parties).order_by("pk")
    went = lines.filter(since__lte=earlier.number, until__gt=earlier.number, until__lte=later.number)
    came = lines.filter(Q(until=None) | Q(until__gt=later.number), since__gt=earlier.number, since__lte=later.number)
    before, after = _by_place(stored.entries(went)), _by_place(stored.entries(came))
    for place in sorted(before.keys() | after.keys()):
        start, party_id, zone, product, kind, direction, source = place
        pairs = zip_longest(before.get(place, ()), after.get(place, ()), fillvalue=(None, None))
        for (old_pk, old), (new_pk, new) in pairs:
            if old != new:  # a line can go and come back
                yield {
                    "start": start,
                    "party": parties[party_id].name,
                    "zone": zone,
                    "what": subject(product, kind),
                    "direction": direction,
                    "station_group": getattr(new or old, "station_group", ""),
                    "bid": getattr(new or old, "bid", ""),
                    "source": source,
                    "change": _in_words(old, new),
                    "old": old_pk,
                    "new": new_pk,
                    "before": old.amount if old else None,
                    "after": new.amount if new else None,
                    "moved": (new.amount if new else ZERO) - (old.amount if old else ZERO),
                }


@allow(EVERYONE, countries=BOTH)
def run_page(request: Request, day: date, number: int) -> HttpResponseBase:
    runs = list(Run.objects.filter(day=day).order_by("number"))
    if not 1 <= number <= len(runs):
        raise Http404
    run, before = runs[number - 1], {str(other.number): other for other in runs[: number - 1]}
    earlier = before.get(request.GET.get("against") or str(number - 1))
    if request.GET.get("against") and earlier is None:
        raise Refused(Refusal(gettext("against must be the number of an earlier run of this day"), column="against"))
    party = chosen_party(request.actor, request.GET.get("party"))
    report = Report.seen_by(request.actor, Week.of(day), party)
    amounts = add_up(report.totals_of(runs), lambda total: total.run_id)
    between = runs[earlier.number : number] if earlier else []
    whose = {"party": party.code} if party and request.actor.is_staff else None
    context = {
        "run": run,
        "earlier": earlier,
        "report": report,
        "runs": [(other, amounts.get(other.pk, ZERO)) for other in runs],
        "moved": amounts.get(run.pk, ZERO) - amounts.get(earlier.pk, ZERO) if earlier else None,
        "reasons": list(dict.fromkeys(gettext(reason) for other in between for reason in other.reasons)),
        "missing": report.missing_in(run),
    }
    return list_page(
        request,
        ChangeTable,
        list(changed_lines(earlier, run, report.parties)) if earlier else [],
        title=_("Settlement run %(run)s") % {"run": run},
        empty=_("No line differs between the two runs.") if earlier else _("This is the day's first run."),
        actions=[Action(_("Weekly report"), reverse("settlement-week", args=[report.week], query=whose))],
        template="settlement/run.html",
        context=context,
    )
