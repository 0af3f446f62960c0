"""The day's bids, and one bid's history."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import django_filters
import django_tables2 as tables
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from markets.bidding import services
from markets.bidding.files import BidsTable
from markets.bidding.models import reason
from markets.bidding.statuses import STATUSES
from markets.fcr import bids, book, queries
from markets.fcr.models import Bid
from markets.fcr.rules.terms import FIRST, SECOND, STAGES
from portal.access import EVERYONE, TRADERS, Request, allow
from portal.rules.markettime import DAY, clock_label
from portal.rules.tsos import SWEDEN
from portal.web.forms import choices, words
from portal.web.pages import day_parameter, list_page
from portal.web.tables import NumberColumn, StatusColumn, Table, TimeColumn, WordColumn
from qualification.units.rules.terms import PRODUCTS


class HourTable(Table):
    start = TimeColumn()
    mw = NumberColumn(_("MW"), places=1)
    price = NumberColumn(_("Price"), places=2)
    currency = tables.Column(accessor="bid__currency")
    euros = NumberColumn(_("In EUR"), places=2)
    status = StatusColumn(_("Status"), tones=STATUSES)
    reason = tables.Column(_("Why"), empty_values=(), orderable=False)

    def render_start(self, value: datetime) -> str:
        return clock_label(value)

    def render_reason(self, record: Any) -> str:
        return reason(record.reason or record.bid.removal)


class BidTable(HourTable, BidsTable):
    market, results = bids.FCR, (*BidsTable.results, "price_eur")
    stored = {
        **{"id": "bid__ref", "party": "bid__party__name", "currency": "bid__currency", "block": "bid__block"},
        **{name: f"bid__{lookup}" for name, lookup in bids.FCR.lookups.items()},
        **{name: name for name in ("start", "mw", "price", "status", "accepted")},
        **{"price_eur": "euros", "why": "reason", "removal": "bid__removal"},
    }

    party = tables.Column(accessor="bid__party", order_by="bid__party__name")
    ref = tables.Column(
        accessor="bid__ref",
        linkify=lambda record: record.bid.get_absolute_url(),
        attrs={"td": {"class": "text-nowrap"}},
    )
    auction = tables.Column(accessor="bid__auction__stage")
    product = WordColumn(accessor="bid__auction__product", attrs={"td": {"class": "text-nowrap"}})
    zone = tables.Column(_("Portfolio"), accessor="bid__portfolio", attrs={"td": {"class": "text-nowrap"}})

    def worked_out(self, found: Mapping[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
        return {
            "accepted_mw": [mw if won else 0 for mw, won in zip(found["mw"], found["accepted"], strict=True)],
            "reason": [reason(why or removal) for why, removal in zip(found["why"], found["removal"], strict=True)],
        }

    class Meta(Table.Meta):
        sequence = ("party", "ref", "auction", "product", "zone", "...")


class BidFilter(django_filters.FilterSet):
    auction = django_filters.ChoiceFilter("bid__auction__stage", choices=choices(STAGES), label=_("Auction"))
    product = django_filters.ChoiceFilter("bid__auction__product", choices=words(PRODUCTS), label=_("Product"))
    status = django_filters.ChoiceFilter(
        choices=words(("pending", "accepted", "rejected", "removed")), label=_("Status")
    )


@allow(EVERYONE, countries=[SWEDEN])
def day_bids(request: Request) -> HttpResponseBase:
    cleared = book.open_days(FIRST, request.at)[0] - DAY
    day = day_parameter(request, min(cleared, book.open_days(SECOND, request.at)[0]))
    return list_page(
        request,
        BidTable,
        queries.in_force(day),
        filters=BidFilter,
        title=_("FCR bids and results"),
        intro=_("A bid is accepted whole or not at all, and is paid its own price (FCR terms 5.1)."),
        empty=_("No bid matches on this day."),
        template="fcr/day_list.html",
        context={"day": day},
    )


@allow(EVERYONE, countries=[SWEDEN])
def bid_page(request: Request, pk: int) -> HttpResponseBase:
    bid = get_object_or_404(Bid.objects.select_related("auction", "portfolio"), pk=pk)
    is_open = not bid.ended_at and request.at in book.window(bid.auction.stage, bid.day)
    return list_page(
        request,
        HourTable,
        queries.bid_hours().filter(bid=bid),
        title=_("FCR bid %(id)s for %(day)s") % {"id": bid.ref, "day": bid.day},
        empty="",
        template="fcr/bid.html",
        context={
            "bid": bid,
            "may_edit": is_open and request.actor.has(TRADERS),
            "versions": services.versions_of(bids.FCR, bid),
        },
    )
