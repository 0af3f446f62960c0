"""The table that carries over the collateral that BRPs had posted before the TSO moved in."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime

from django.urls import reverse
from django.utils.translation import gettext, gettext_noop

from portal.access import Actor
from portal.history import audit
from portal.imports import Stored
from portal.models import Organisation
from portal.reading import Row, Table
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification.onboarding.people import NO_PARTY
from settlement.collateral import services
from settlement.collateral.models import Posting

CARRIED = audit.Event("collateral.carried_over", gettext_noop("Carried over the collateral %(reference)s"))


def _by_reference(postings: list[Posting]) -> dict[str, list[Posting]]:
    """A posting without a reference, or with that of another that still counts, goes by its number."""
    found: dict[str, list[Posting]] = {}
    for posting in postings:
        shared = any(other.held for other in found.get(posting.reference, ()))
        found.setdefault(f"#{posting.pk}" if shared or not posting.reference else posting.reference, []).append(posting)
    return found


def _postings(party: Organisation) -> dict[str, list[Posting]]:
    return _by_reference(list(Posting.objects.filter(party=party).order_by("pk")))


def store_table(*, table: Table, by: Actor, at: datetime) -> Stored:
    by.party.lock()
    parties = by.participants().in_bulk(field_name="code")
    counts, faults, warnings = Counter[str](), list[Refusal](), list[Refusal]()
    for row in {(row["party"], row["reference"]): row for row in table.rows}.values():
        try:
            if row["party"] not in parties:
                raise Refused(Refusal(NO_PARTY, {"code": row["party"]}, column="party"))
            counts[outcome := _store(parties[row["party"]], row, by, at)] += 1
        except Refused as refused:
            faults += [replace(fault, row=row.number) for fault in refused.refusals]
        else:
            if outcome == "kept":
                message = gettext_noop(
                    "%(reference)s has been released or struck out in the portal, so the row is left out"
                )
                warnings.append(Refusal(message, {"reference": row["reference"]}, row=row.number))
    refuse_any(faults)
    summary = gettext("Collateral: %(new)s new, %(changed)s changed, %(same)s unchanged.") % counts
    return Stored(summary, reverse("collateral"), warnings)


def _store(party: Organisation, row: Row, by: Actor, at: datetime) -> str:
    party.lock()
    postings = _postings(party).get(row["reference"])
    posting = postings[-1] if postings else None
    if posting and (posting.form, posting.held, posting.last_day) == (row["form"], row["amount"], row["last_day"]):
        return "same"
    if posting and posting.released:
        return "kept"
    if posting:
        services.strike_out(posting=posting, reason=gettext("Corrected by a table"), by=by, at=at)
    if row["amount"] or not posting:
        values = {name: row[name] for name in ("form", "amount", "reference", "last_day")}
        services.post(party=party, **values, by=by, at=at)
        CARRIED.record(by=by, at=at, party=party, data={"reference": row["reference"]})
    return "changed" if posting else "new"


def export(by: Actor, today: date) -> Iterator[Mapping[str, object]]:
    for party in by.participants().filter(pk__in=Posting.objects.values("party")):
        for reference, (*_earlier, posting) in _postings(party).items():
            if posting.held and (posting.last_day or today) >= today:
                values = {"form": posting.form, "amount": posting.held, "last_day": posting.last_day}
                yield {"party": party.code, "reference": reference, **values}
