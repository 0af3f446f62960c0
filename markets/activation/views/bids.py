"""The list of energy bids, and one bid with its attributes, its fate and its earlier versions."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import Q, QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from markets.activation.bids import book
from markets.activation.bids.grid import ATTRIBUTES
from markets.activation.bids.rules.table import cells_of
from markets.activation.bids.services import ENERGY
from markets.activation.models import EnergyBid
from markets.activation.outcomes import STATUSES, Fate, Fates, fates
from markets.activation.views.common import DIRECTIONS
from markets.bidding import services
from markets.bidding.files import BidsTable
from markets.staff import OPERATORS
from portal.access import ANY_AGENT, EVERYONE, TRADERS, Request, allow
from portal.rules.markettime import day_of, day_period
from portal.rules.zones import ZONES
from portal.templatetags.portal import badge, num
from portal.web.forms import choices
from portal.web.pages import Action, day_parameter, list_page
from portal.web.tables import DayFilter, NumberColumn, TimeColumn, WordColumn
from qualification.names import GroupColumn

TONES = {"accepted": "good", "partly accepted": "good", "unavailable": "bad", "removed": "bad", "held": "warn"}
TONES |= dict.fromkeys(("refused", "order refused", "order unanswered"), "bad")


class BidTable(BidsTable):
    market = ENERGY
    stored = {"id": "ref", "station_group": "group__code", "party": "party__name"} | {
        name: name
        for name in ("product", "direction", "start", "mw", "price", "min_mw", "direct", "zone", "link", "attributes")
    }

    start = TimeColumn(_("Quarter"))
    ref = tables.Column(_("Bid"), linkify=("energy-bid", [tables.A("pk")]))
    party = tables.Column(_("Provider"))
    group = GroupColumn()
    zone = tables.Column()
    product = tables.Column(attrs={"td": {"class": "text-nowrap"}})
    direction = WordColumn()
    mw = NumberColumn(_("MW"))
    price = NumberColumn(_("EUR/MWh"), places=2)
    status = tables.Column(_("Status"), empty_values=(), orderable=False)
    accepted = tables.Column(_("Ordered, MW"), empty_values=(), orderable=False, attrs={"cell": {"class": "num"}})
    reason = tables.Column(_("Why"), empty_values=(), orderable=False, attrs={"td": {"class": "why"}})

    derived, derived_from = ("status", "accepted", "reason"), Fates.FIELDS

    @cached_property
    def _exported(self) -> Fates:
        return Fates(self.request.at)

    def derive(self, records: Sequence[Any]) -> Iterable[Sequence[Any]]:
        return map(attrgetter("status", "accepted_mw", "reason"), self._exported.of(records))

    def worked_out(self, found: Mapping[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
        return {"accepted_mw": found["accepted"], **book.rare_columns(found["attributes"])}

    @cached_property
    def _shown(self) -> dict[int, Fate]:
        return fates([row.record for row in self.paginated_rows], self.request.at)

    def render_status(self, record: EnergyBid) -> str:
        status = self._shown[record.pk].status
        return badge(gettext(STATUSES[status]), TONES.get(status, ""))

    def render_accepted(self, record: EnergyBid) -> str:
        return num(self._shown[record.pk].accepted_mw)

    def render_reason(self, record: EnergyBid) -> str:
        return self._shown[record.pk].reason


class BidFilter(django_filters.FilterSet):
    day = DayFilter(label=_("Delivery day"), method=lambda bids, _name, _day: bids)  # the view applies it
    text = django_filters.CharFilter(label=_("Bid or station group"), method="search")
    zone = django_filters.ChoiceFilter(choices=choices(ZONES), label=_("Zone"))
    product = django_filters.ChoiceFilter(choices=choices(["mFRR", "mFRR-D"]), label=_("Product"))
    direction = django_filters.ChoiceFilter(choices=DIRECTIONS, label=_("Direction"))

    def search(self, bids: QuerySet[EnergyBid], _name: str, text: str) -> QuerySet[EnergyBid]:
        return bids.filter(Q(ref__icontains=text) | Q(group__code__icontains=text))


@allow(EVERYONE, agents=ANY_AGENT)
def bid_list(request: Request) -> HttpResponseBase:
    day = day_parameter(request, day_of(request.at))
    request.GET = query = request.GET.copy()  # type: ignore[assignment]
    query["day"] = day.isoformat()
    actions = [Action(_("Import a table"), reverse("import", args=["energy-bids"]))]
    return list_page(
        request,
        BidTable,
        book.listed(day_period(day)).select_related("party", "group"),
        filters=BidFilter,
        title=_("Energy bids"),
        empty=_("No energy bid matches on this day. Bids come from the grid, a table or a document."),
        actions=actions if request.actor.has(TRADERS) else [],
        template="markets/activation/bids.html",
        context={"day": day},
    )


@allow(EVERYONE, agents=ANY_AGENT)
def bid_detail(request: Request, pk: int) -> HttpResponse:
    bid = get_object_or_404(EnergyBid.objects.select_related("party", "group"), pk=pk)
    fate, cells = fates([bid], request.at)[pk], cells_of(book.one(bid).offer)
    context = {
        "title": _("Energy bid %(bid)s") % {"bid": bid.ref},
        "bid": bid,
        "day": day_of(bid.start),
        "attributes": [(one.label, cells[one.name]) for one in ATTRIBUTES if cells.get(one.name)],
        "fate": fate,
        "status": badge(gettext(STATUSES[fate.status]), TONES.get(fate.status, "")),
        "orders": bid.orders.order_by("pk"),
        "versions": services.versions_of(ENERGY, bid),
        "operator": request.actor.has(OPERATORS),
        "trader": request.actor.has(TRADERS),
    }
    return render(request, "markets/activation/bid.html", context)
