"""Parties, station groups, objects and metering points in the search."""

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.web.search import Finder, Hit
from qualification.models import StationGroup
from qualification.resources.models import RegulatingObject, Resource
from qualification.units.models import Unit

FINDERS = [
    Finder(
        _("Parties"),
        lambda actor, since: actor.participants(),
        ("name", "code", "number"),
        lambda party: Hit(party.name, reverse("party", args=[party.pk]), [party.code]),
        10,
    ),
    Finder(
        _("Station groups"),
        lambda actor, since: StationGroup.objects.select_related("party"),
        ("code", "name", "party__name"),
        lambda group: Hit(group.code, reverse("group", args=[group.pk]), [group.name, group.party]),
        20,
    ),
    Finder(
        _("Regulating objects"),
        lambda actor, since: RegulatingObject.objects.select_related("party"),
        ("name",),
        lambda unit: Hit(unit.name, unit.get_absolute_url(), [unit.party]),
        30,
    ),
    Finder(
        _("Metering points"),
        lambda actor, since: Resource.objects.filter(point__valid_until=None).select_related("point", "party"),
        ("point__code", "name"),
        lambda one: Hit(one.point.code, reverse("resource", args=[one.pk]), [one.name, one.point.zone, one.party]),
        35,
    ),
    Finder(
        _("FCR units"),
        lambda actor, since: Unit.objects.select_related("party", "portfolio").order_by("code"),
        ("code", "name"),
        lambda unit: Hit(unit.code, unit.get_absolute_url(), [unit.name, unit.portfolio, unit.party]),
        30,
    ),
]
