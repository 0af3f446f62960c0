"""Changes of the bidding zones."""

import django_tables2 as tables
from django.http import HttpResponse, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.forms import GroupForm, GroupsField, zone_field
from markets.outages.models import ZoneChange
from markets.oversight import zones
from markets.tabs import GRID_TABS, tabbed
from portal.access import EVERYONE, Request, allow
from portal.web.forms import DayField, ReasonField
from portal.web.pages import Action, service_page
from portal.web.tables import NumberColumn, Table, TimeColumn
from qualification.names import GroupColumn


class ZoneChangeTable(Table):
    group = GroupColumn()
    party = tables.Column()
    day = TimeColumn()
    old_zone = tables.Column()
    zone = tables.Column()
    hours = NumberColumn(_("Hours of obligations moved"), orderable=False)
    reason = tables.Column(orderable=False)


@allow(EVERYONE)
def zone_changes(request: Request) -> HttpResponseBase:
    return tabbed(
        request,
        GRID_TABS,
        ZoneChangeTable,
        ZoneChange.objects.select_related("party", "group").order_by("-day", "-pk"),
        Action(_("Move station groups"), reverse("zone-change-new"), primary=True),
        zones.DECIDERS,
        title=_("Zone changes"),
        intro=_(
            "When the zones change, obligations follow their station group at the agreed price (Art. 9(1), 48(6))."
        ),
        empty=_("No station group has changed its zone."),
    )


class ZoneChangeForm(GroupForm):
    groups = GroupsField()
    zone = zone_field(_("New zone"))
    day = DayField(label=_("From the delivery day"))
    reason = ReasonField(label=_("Reason"), help_text=_("Say what was agreed with the providers."))


@allow(zones.DECIDERS)
def new_zone_change(request: Request) -> HttpResponse:
    return service_page(
        request,
        ZoneChangeForm,
        zones.change,
        reverse("zone-changes"),
        title=_("Move station groups to another zone"),
        intro=_("Their objects, metering points, bids and obligations follow. Earlier days stay as they were."),
        submit=_("Move the groups"),
        done=_("The groups are moved, and those concerned are told."),
    )
