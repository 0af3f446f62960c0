"""Which notices a person has seen."""

from portal.access import Actor
from portal.models import Notice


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
