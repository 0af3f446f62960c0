"""Raising and answering a dispute."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets import objections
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
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.rules.tsos import SWEDEN, cite
from settlement.disputes.models import Dispute
from settlement.disputes.queries import raised_with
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
MOST_LINES = 1000  # disputed in one go
RAISED = audit.Event("dispute.raised", gettext_noop("Disputed a line of %(day)s"))
ANSWERED = audit.Event("dispute.answered", gettext_noop("Answered a dispute about %(day)s: %(state)s"))
ANSWERS = {  # by whether it is upheld, and whether there are several
    (True, False): gettext_noop("Your dispute about %(day)s is upheld: %(answer)s"),
    (False, False): gettext_noop("Your dispute about %(day)s is rejected: %(answer)s"),
    (True, True): gettext_noop("%(count)s of your disputes are upheld: %(answer)s"),
    (False, True): gettext_noop("%(count)s of your disputes are rejected: %(answer)s"),
}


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


def grounds(*lines: Line) -> list[Dispute.Ground]:
    """Those that all these lines can be disputed on."""
    closed = {
        Dispute.Ground.ADJUSTMENT: any(line.kind != Kind.IMBALANCE for line in lines),
        Dispute.Ground.FORCE_MAJEURE: not all(map(waivable, lines)),
    }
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


def _faults(line: Line, ground: str, limit: datetime | None, at: datetime) -> Iterator[Refusal]:
    if ground == Dispute.Ground.ADJUSTMENT and line.kind != Kind.IMBALANCE:
        yield Refusal(
            gettext_noop("Only an imbalance line holds an adjustment"), article=article_of(line), column="ground"
        )
    elif ground == Dispute.Ground.FORCE_MAJEURE and not waivable(line):
        message = gettext_noop(
            "Force majeure covers only a deduction for mFRR energy under the 2024 terms, and only once"
        )
        yield Refusal(message, article=SECTION_12, column="ground")
    elif limit and at >= limit:
        yield Refusal(
            gettext_noop("The time for this dispute ran out at %(time)s"), {"time": label(limit)}, article_of(line)
        )


def _faults_of_each(lines: Sequence[Line], ground: str, at: datetime) -> Iterator[Refusal]:
    """Of several lines, each fault has the line's place among them as its row."""
    disputed = set(Dispute.objects.filter(line__in=lines, state=Dispute.State.OPEN).values_list("line", flat=True))
    alike = {(line.day, line.since, line.kind): line for line in lines}
    limits = {key: deadline(line, ground) for key, line in alike.items()}
    for row, line in enumerate(lines, 1):
        faults = list(_faults(line, ground, limits[line.day, line.since, line.kind], at))
        if line.pk in disputed:
            faults.append(Refusal(gettext_noop("This line already has an open dispute")))
        disputed.add(line.pk)
        yield from (replace(fault, row=row, column="") if len(lines) > 1 else fault for fault in faults)


def check_count(count: int) -> None:
    if count > MOST_LINES:
        message = gettext_noop("%(count)s lines are chosen. Dispute at most %(most)s at a time")
        raise Refused(Refusal(message, {"count": count, "most": MOST_LINES}))


def dispute_line(*, line: Line, ground: str, reason: str, by: Actor, at: datetime) -> Dispute:
    return dispute_lines(lines=[line], ground=ground, reason=reason, by=by, at=at)[0]


@transaction.atomic
def dispute_lines(*, lines: Sequence[Line], ground: str, reason: str, by: Actor, at: datetime) -> list[Dispute]:
    """Each line gets a dispute of its own, and staff get one notice."""
    by.require(TRADERS)
    if any(line.party_id != by.party.pk for line in lines):
        raise PermissionDenied
    check_count(len(lines))
    by.party.lock()
    unreasoned = [] if reason.strip() else [Refusal(gettext_noop("Say what is wrong"), column="reason")]
    refuse_any([*_faults_of_each(lines, ground, at), *unreasoned])
    raised = Dispute.objects.bulk_create(
        Dispute(party=by.party, line=line, ground=ground, reason=reason, raised_at=at) for line in lines
    )
    RAISED.record_each(((by.party, one, {"day": one.line.day}) for one in raised), by=by, at=at)
    message = gettext_noop("%(party)s disputes a settlement line of %(day)s.")
    if len(lines) > 1:
        message = gettext_noop("%(party)s disputes %(count)s settlement lines, the first of %(day)s.")
    assert by.party.tso is not None
    notices.notify(
        by.party.tso,
        message,
        {"party": by.party, "day": min(line.day for line in lines), "count": len(lines)},
        kind=notices.Kind.DISPUTE,
        at=at,
        url=raised[0].get_absolute_url(),
        article=article_of(lines[0], ground),
        mail_to=[Role.SETTLEMENT],
    )
    return raised


def _correction_faults(dispute: Dispute, upheld: bool, correction: Decimal | None) -> Iterator[Refusal]:
    if correction and not upheld:
        yield Refusal(gettext_noop("A rejected dispute has no correction"), column="correction")
    if upheld and dispute.ground == Dispute.Ground.FORCE_MAJEURE:
        most = waivable(dispute.line)
        if not 0 < (most if correction is None else correction) <= most:
            message = gettext_noop("Force majeure gives back all or part of the deduction, which is EUR %(most)s")
            yield Refusal(message, {"most": money(most)}, SECTION_12, column="correction")


def _decide(dispute: Dispute, upheld: bool, text: str, correction: Decimal | None, by: Actor, at: datetime) -> None:
    objections.decide(dispute, upheld, text, at, _correction_faults(dispute, upheld, correction))
    if upheld and dispute.ground == Dispute.Ground.FORCE_MAJEURE and correction is None:
        correction = waivable(dispute.line)
    if correction:
        dispute.correction = correction
        dispute.save(update_fields=["correction"])
        changes.touch([dispute.line.day], gettext_noop("A dispute was upheld"), at=at)
    data = {"day": dispute.line.day, "state": dispute.state, "correction": correction}
    ANSWERED.record(by=by, at=at, party=dispute.party, subject=dispute, data=data)


@transaction.atomic
def answer(
    *,
    dispute: Dispute,
    upheld: bool,
    text: str,
    correction: Decimal | None,
    others: bool = False,
    by: Actor,
    at: datetime,
) -> None:
    """Without a `correction`, staff who uphold a dispute mend the input instead, or waive all for force majeure.

    With `others`, the open disputes that were raised with it get the same answer.
    """
    by.require({Role.SETTLEMENT})
    if others and correction:
        raise Refused(Refusal(gettext_noop("A correction is for one line. Answer this dispute alone"), column="others"))
    _decide(dispute, upheld, text, correction, by, at)
    for other in (rest := list(raised_with(dispute)) if others else []):
        _decide(other, upheld, text, None, by, at)
    notices.notify(
        dispute.party,
        ANSWERS[upheld, bool(rest)],
        {"day": dispute.line.day, "answer": text, "count": len(rest) + 1},
        kind=notices.Kind.DISPUTE,
        at=at,
        url=reverse("disputes") if rest else dispute.get_absolute_url(),
        article=article_of(dispute.line, dispute.ground),
    )
