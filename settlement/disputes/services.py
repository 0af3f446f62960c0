"""Raising and answering a dispute."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils.translation import gettext_noop

from markets.rules.charges import Kind
from portal.access import TRADERS, Actor
from portal.calendar.clock import terms_for
from portal.history import audit, changes
from portal.messaging import notices
from portal.models import Role
from portal.rules.editions import Figure
from portal.rules.markettime import DAY, day_of, label
from portal.rules.numbers import ZERO, money
from portal.rules.products import Product
from portal.rules.refusals import Refusal, refuse_any
from portal.rules.tsos import SWEDEN, cite
from settlement.disputes.models import Dispute
from settlement.invoices.models import Closing
from settlement.models import Line, Run
from settlement.rules import calendar
from settlement.sweden import rules as sweden

ARTICLE = "101(3)"
SECTION_12 = "2024 terms, section 12"
FORCE_MAJEURE = Figure(
    "mfrr.deduction.force_majeure",
    gettext_noop("Force majeure frees a provider of a deduction for energy not delivered"),
    True,
    "",
    SECTION_12,
    {"2025": (False, "73")},
)
PLACE = ("day", "party_id", "start", "zone", "product", "direction", "kind")
RAISED = audit.Event("dispute.raised", gettext_noop("Disputed a line of %(day)s"))
ANSWERED = audit.Event("dispute.answered", gettext_noop("Answered a dispute about %(day)s: %(state)s"))


def waivable(line: Line) -> Decimal:
    """What force majeure can give back: the deduction, less earlier corrections. It pays no other costs."""
    if (line.kind, line.product) != (Kind.NON_DELIVERY, Product.MFRR) or not terms_for(line.day)[FORCE_MAJEURE]:
        return ZERO
    # A day that is settled again gets new lines, so what was given back on an earlier one counts too.
    same = {name: getattr(line, name) for name in PLACE}
    given = Dispute.objects.filter(line__in=Line.objects.filter(**same)).exclude(correction=None)
    standing = Line.objects.filter(**same, until=None).exclude(origin__in=[one.origin for one in given])
    in_all = sum(standing.values_list("amount", flat=True), ZERO) + sum(one.correction or ZERO for one in given)
    own = line.amount + sum(one.correction or ZERO for one in given if one.line_id == line.pk)
    return max(ZERO, min(-own, -in_all))


def grounds(line: Line) -> list[Dispute.Ground]:
    closed = {Dispute.Ground.ADJUSTMENT: line.kind != Kind.IMBALANCE, Dispute.Ground.FORCE_MAJEURE: not waivable(line)}
    return [ground for ground in Dispute.Ground if not closed.get(ground)]


def article_of(line: Line, ground: str = Dispute.Ground.ERROR) -> str:
    if ground == Dispute.Ground.FORCE_MAJEURE:
        return SECTION_12
    return cite(line.party.tso_country, ARTICLE, "4.5" if line.kind in sweden.INVOICED else "4.4.1")


def deadline(line: Line, ground: str = Dispute.Ground.ERROR) -> datetime | None:
    """None while the line has not been invoiced. Sweden's terms set a deadline for capacity alone."""
    if ground == Dispute.Ground.FORCE_MAJEURE:  # section 12 sets none
        return None
    if line.party.tso_country == SWEDEN:
        reported = day_of(Run.objects.get(day=line.day, number=line.since).at) - DAY
        return sweden.objection_deadline(reported, terms_for(line.day)) if line.kind in sweden.INVOICED else None
    if ground == Dispute.Ground.ADJUSTMENT:
        return calendar.adjustment_deadline(line.day, terms_for(line.day))
    closings = Closing.objects.filter(seller=line.party.tso_id, runs__day=line.day, runs__number__gte=line.since)
    first = closings.order_by("at").first()
    return calendar.error_deadline(day_of(first.at)) if first else None


def _faults(line: Line, ground: str, reason: str, at: datetime) -> Iterator[Refusal]:
    if ground == Dispute.Ground.ADJUSTMENT and line.kind != Kind.IMBALANCE:
        yield Refusal(
            gettext_noop("Only an imbalance line holds an adjustment"), article=article_of(line), column="ground"
        )
    elif ground == Dispute.Ground.FORCE_MAJEURE and not waivable(line):
        message = gettext_noop(
            "Force majeure covers only a deduction for mFRR energy under the 2024 terms, and only once"
        )
        yield Refusal(message, article=SECTION_12, column="ground")
    elif (limit := deadline(line, ground)) and at >= limit:
        yield Refusal(
            gettext_noop("The time for this dispute ran out at %(time)s"), {"time": label(limit)}, article_of(line)
        )
    if Dispute.objects.filter(line=line, state=Dispute.State.OPEN).exists():
        yield Refusal(gettext_noop("This line already has an open dispute"))
    if not reason.strip():
        yield Refusal(gettext_noop("Say what is wrong"), column="reason")


@transaction.atomic
def dispute_line(*, line: Line, ground: str, reason: str, by: Actor, at: datetime) -> Dispute:
    by.require(TRADERS)
    if line.party_id != by.party.pk:
        raise PermissionDenied
    by.party.lock()
    refuse_any(_faults(line, ground, reason, at))
    dispute = Dispute.objects.create(party=by.party, line=line, ground=ground, reason=reason, raised_at=at)
    RAISED.record(by=by, at=at, subject=dispute, data={"day": line.day})
    assert by.party.tso is not None
    notices.notify(
        by.party.tso,
        gettext_noop("%(party)s disputes a settlement line of %(day)s."),
        {"party": by.party, "day": line.day},
        kind=notices.Kind.DISPUTE,
        at=at,
        url=dispute.get_absolute_url(),
        article=article_of(line, ground),
        mail_to=[Role.SETTLEMENT],
    )
    return dispute


@transaction.atomic
def answer(*, dispute: Dispute, upheld: bool, text: str, correction: Decimal | None, by: Actor, at: datetime) -> None:
    """Without a `correction`, staff who uphold a dispute mend the input instead, or waive all for force majeure."""
    by.require({Role.SETTLEMENT})
    dispute = Dispute.objects.select_for_update().get(pk=dispute.pk)
    faults = []
    if dispute.state != Dispute.State.OPEN:
        faults.append(Refusal(gettext_noop("This dispute has already been answered")))
    if correction and not upheld:
        faults.append(Refusal(gettext_noop("A rejected dispute has no correction"), column="correction"))
    if upheld and dispute.ground == Dispute.Ground.FORCE_MAJEURE and not faults:
        most = waivable(dispute.line)
        if not 0 < (correction := most if correction is None else correction) <= most:
            message = gettext_noop("Force majeure gives back all or part of the deduction, which is EUR %(most)s")
            faults.append(Refusal(message, {"most": money(most)}, SECTION_12, column="correction"))
    if not text.strip():
        faults.append(Refusal(gettext_noop("Give the reason for the answer"), column="text"))
    refuse_any(faults)
    dispute.state = Dispute.State.UPHELD if upheld else Dispute.State.REJECTED
    dispute.answer, dispute.answered_at, dispute.correction = text, at, correction or None
    dispute.save()
    day = dispute.line.day
    if correction:
        changes.touch([day], gettext_noop("A dispute was upheld"), at=at)
    data = {"day": day, "state": dispute.state, "correction": correction}
    ANSWERED.record(by=by, at=at, party=dispute.party, subject=dispute, data=data)
    if upheld:
        message = gettext_noop("Your dispute about %(day)s is upheld: %(answer)s")
    else:
        message = gettext_noop("Your dispute about %(day)s is rejected: %(answer)s")
    args = {"day": day, "answer": text}
    notices.notify(
        dispute.party,
        message,
        args,
        kind=notices.Kind.DISPUTE,
        at=at,
        url=dispute.get_absolute_url(),
        article=article_of(dispute.line, dispute.ground),
    )
