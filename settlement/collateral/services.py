"""Staff record what a party has posted; the party asks for an excess, and staff decide."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop

from portal.access import Actor
from portal.history import audit
from portal.messaging import notices
from portal.models import Organisation, Role
from portal.rules.markettime import day_of
from portal.rules.numbers import money
from portal.rules.refusals import Refusal, Refused, refuse_any
from settlement.collateral.models import Posting, Release
from settlement.collateral.requirements import standing_of, valid_postings

POSTED = audit.Event("collateral.posted", gettext_noop("Recorded collateral of EUR %(amount)s"))
WITHDRAWN = audit.Event("collateral.withdrawn", gettext_noop("Struck out collateral of EUR %(amount)s: %(reason)s"))
ASKED = audit.Event("collateral.release.asked", gettext_noop("Asked for EUR %(amount)s of collateral back"))
DECIDED = audit.Event("collateral.release.decided", gettext_noop("The release of EUR %(amount)s was %(state)s"))


def _tell(party: Organisation, message: str, args: dict[str, str], at: datetime) -> None:
    notices.notify(
        party,
        message,
        args,
        kind=notices.Kind.COLLATERAL,
        at=at,
        url=reverse("collateral-party", args=[party.pk]),
        mail_to=[Role.ADMIN],
    )


@transaction.atomic
def post(
    *, party: Organisation, form: str, amount: Decimal, reference: str, last_day: date | None, by: Actor, at: datetime
) -> None:
    by.require({Role.SETTLEMENT})
    faults = []
    if amount <= 0:
        faults.append(Refusal(gettext_noop("Enter an amount above 0"), column="amount"))
    if last_day and (form == Posting.Form.CASH or last_day < day_of(at)):
        faults.append(
            Refusal(gettext_noop("Only a guarantee has a last day, and it must not have passed"), column="last_day")
        )
    refuse_any(faults)
    posting = Posting.objects.create(
        party=party, form=form, amount=amount, reference=reference, last_day=last_day, at=at
    )
    args = {"amount": money(amount)}
    POSTED.record(by=by, at=at, party=party, subject=posting, data=args)
    _tell(party, gettext_noop("Collateral of EUR %(amount)s is recorded for you."), args, at)


@transaction.atomic
def strike_out(*, posting: Posting, reason: str, by: Actor, at: datetime) -> None:
    """For a posting that was recorded wrongly, drawn on or returned."""
    by.require({Role.SETTLEMENT})
    posting.party.lock()
    posting.refresh_from_db()
    if not posting.held:
        raise Refused(Refusal(gettext_noop("Nothing is left of this posting")))
    args = {"amount": money(posting.held), "reason": reason}
    Posting.objects.filter(pk=posting.pk).update(released=posting.amount)
    WITHDRAWN.record(by=by, at=at, party=posting.party, subject=posting, data=args)
    _tell(posting.party, gettext_noop("Collateral of EUR %(amount)s no longer counts: %(reason)s"), args, at)


def _beyond_excess(party: Organisation, amount: Decimal, at: datetime) -> Iterator[Refusal]:
    excess = standing_of(party, day_of(at)).excess
    if not 0 < amount <= excess:
        message = gettext_noop("Only an excess can be released, and it is EUR %(excess)s")
        yield Refusal(message, {"excess": money(excess)}, "89(1)(g)", column="amount")


@transaction.atomic
def ask_release(*, amount: Decimal, by: Actor, at: datetime) -> Release:
    by.require({Role.ADMIN})
    by.party.lock()
    if Release.objects.filter(party=by.party, state=Release.State.ASKED).exists():
        raise Refused(Refusal(gettext_noop("Your last request has not been answered yet")))
    refuse_any(_beyond_excess(by.party, amount, at))
    release = Release.objects.create(party=by.party, amount=amount, at=at)
    args = {"party": str(by.party), "amount": money(amount)}
    ASKED.record(by=by, at=at, subject=release, data=args)
    assert by.party.tso is not None
    message = gettext_noop("%(party)s asks for EUR %(amount)s of its collateral back.")
    url = reverse("collateral-party", args=[by.party.pk])
    notices.notify(by.party.tso, message, args, kind=notices.Kind.COLLATERAL, at=at, url=url, mail_to=[Role.SETTLEMENT])
    return release


@transaction.atomic
def decide(*, release: Release, approved: bool, answer: str, by: Actor, at: datetime) -> None:
    by.require({Role.SETTLEMENT})
    party = release.party
    party.lock()
    release.refresh_from_db()
    if release.state != Release.State.ASKED:
        raise Refused(Refusal(gettext_noop("This request has already been answered")))
    if approved:
        refuse_any(_beyond_excess(party, release.amount, at))  # the requirement may have risen since
        left = release.amount
        for posting in valid_postings(day_of(at)).filter(party=party).order_by("form", "pk"):  # cash first
            part = min(left, posting.held)
            posting.released, left = posting.released + part, left - part
            posting.save()
        message = gettext_noop("EUR %(amount)s of your collateral is released. %(answer)s")
    elif answer.strip():
        message = gettext_noop("The release of EUR %(amount)s is refused: %(answer)s")
    else:
        raise Refused(Refusal(gettext_noop("Give the reason for refusing"), column="answer"))
    release.state, release.answer = Release.State.APPROVED if approved else Release.State.REFUSED, answer
    release.save()
    args = {"amount": money(release.amount), "state": release.state, "answer": answer}
    DECIDED.record(by=by, at=at, party=party, subject=release, data=args)
    _tell(party, message, args, at)
