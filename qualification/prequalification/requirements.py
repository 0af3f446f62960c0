"""The further technical requirements that the TSO may set in its agreement with providers."""

from collections.abc import Iterator
from datetime import datetime

from django.db import transaction
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_noop

from portal.access import TRADERS, Actor
from portal.history import audit
from portal.messaging import notices
from portal.rules.refusals import Refusal, Refused
from qualification.cases import services as cases
from qualification.cases.models import OPEN, WITH_APPLICANT
from qualification.prequalification.models import Prequalification, Requirements
from qualification.prequalification.rules.standards import FURTHER

STATED = audit.Event("requirements.stated", gettext_noop("The further requirements for %(product)s have changed"))
CONFIRMED = audit.Event("case.requirements", gettext_noop("Confirmed the further requirements: %(case)s"), private=True)
UNCONFIRMED = gettext_noop("The provider must confirm the further requirements for %(product)s as they stand now")


def in_force(product: str) -> Requirements | None:
    latest = Requirements.objects.filter(product=product).order_by("pk").last()
    return latest if latest and latest.text else None


@transaction.atomic
def state(*, product: str, text: str, by: Actor, at: datetime) -> None:
    """An empty text lifts them. Approved volumes stand."""
    by.require(cases.CASEWORKERS)
    by.party.lock()  # as an approval does
    earlier, article = in_force(product), FURTHER[product].article
    if text == (earlier.text if earlier else ""):
        raise Refused(Refusal(gettext_noop("Nothing has changed"), article=article, column="text"))
    stated = Requirements.objects.create(product=product, text=text, at=at)
    STATED.record(by=by, at=at, subject=stated, data={"product": product})
    applying = Prequalification.objects.filter(product=product, state__in=OPEN).values("party")
    for party in by.participants().filter(Q(bsp_since__isnull=False) | Q(pk__in=applying)):
        url = reverse("further-requirements")
        notices.notify(
            party,
            STATED.message,
            {"product": product},
            kind=notices.Kind.PREQUALIFICATION,
            at=at,
            url=url,
            article=article,
            mail_to=TRADERS,
        )


@transaction.atomic
def confirm(*, case: Prequalification, seen: int | None, by: Actor, at: datetime) -> None:
    """`seen` is the version that the provider read."""
    by.require(TRADERS)
    cases.hold(case, WITH_APPLICANT)
    if (current := in_force(case.product)) is None or current.pk != seen:
        message = gettext_noop("The further requirements have changed. Read them again")
        raise Refused(Refusal(message, article=FURTHER[case.product].article))
    case.requirements = current
    case.save(update_fields=["requirements"])
    cases.record(CONFIRMED, case, by, at)


def unconfirmed(case: Prequalification) -> Iterator[Refusal]:
    if (current := in_force(case.product)) and current.pk != case.requirements_id:
        yield Refusal(UNCONFIRMED, {"product": case.product}, current.article)


def unmet(case: Prequalification) -> Iterator[Refusal]:
    if (current := in_force(case.product)) and not case.requirements_met:
        message = gettext_noop("An approval needs your finding that the further requirements are met")
        yield Refusal(message, article=current.article, column="requirements_met")
