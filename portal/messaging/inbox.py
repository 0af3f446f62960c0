"""Which notices a person has seen, and the order in which a program gets them."""

from django.db import transaction
from django.db.models import F, Max, Min, QuerySet

from portal.access import Actor
from portal.models import Notice, Organisation


def last_seen(actor: Actor) -> int:
    return actor.user.notices_seen.get(str(actor.party.pk), 0) if actor.user else 0


def unread(actor: Actor) -> int:
    with actor.scope():  # error pages are drawn outside the request's scope
        return Notice.objects.filter(party=actor.party, pk__gt=last_seen(actor)).count()


def mark_seen(actor: Actor) -> None:
    newest = Notice.objects.filter(party=actor.party).order_by("-pk").values_list("pk", flat=True).first()
    if actor.user and newest and newest != last_seen(actor):
        actor.user.notices_seen[str(actor.party.pk)] = newest
        actor.user.save(update_fields=["notices_seen"])


def in_order(party: Organisation) -> QuerySet[Notice]:
    """Ids need not commit in order, so a reader who went by them could miss a notice. Numbers are given once it has."""
    own = Notice.objects.filter(party=party)
    if (new := own.filter(number=None)).exists():
        with transaction.atomic():
            party.lock()
            if first := new.aggregate(first=Min("pk"))["first"]:
                last = own.aggregate(last=Max("number"))["last"] or 0
                new.filter(pk__gte=first).update(number=F("pk") + max(0, last + 1 - first))
    return own.exclude(number=None).order_by("number")
