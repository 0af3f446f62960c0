"""The bid grid, the day's bids, and one bid's history."""

from datetime import datetime
from typing import Any
from urllib.parse import urlencode

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext_lazy as _

from markets.capacity.listing import STATUSES
from markets.fcr import bids, book, listing
from markets.fcr.grid import BidSheet
from markets.fcr.models import AuctionHour, Bid, Rate
from markets.fcr.rules.terms import CURRENCIES, FIRST, SECOND, STAGES
from markets.fcr.views import choice
from portal import intake
from portal.access import EVERYONE, PARTICIPANTS, TRADERS, Request, allow
from portal.clock import terms_for
from portal.forms import choices, words
from portal.pages import day_parameter, list_page
from portal.rules.markettime import DAY, LEGAL, clock_label, day_of, hours
from portal.rules.numbers import ZERO, plain
from portal.rules.products import Market
from portal.tables import NumberColumn, StatusColumn, Table, TimeColumn, WordColumn
from portal.wording import describe
from qualification import register
from qualification.units import approved
from qualification.units.models import Portfolio
from qualification.units.rules.terms import PRODUCTS

SHOWN_COLUMNS, SPARE_COLUMNS = 3, 8


@allow(PARTICIPANTS)
def bid_grid(request: Request) -> HttpResponse:
    party, stage, product = (
        request.actor.party,
        choice.pick(request, "auction", STAGES),
        choice.pick(request, "product", PRODUCTS),
    )
    day = day_parameter(request, book.open_days(stage, request.at)[0])
    limits, portfolios = approved.on(day), list(book.portfolios(party).values())
    portfolio = choice.portfolio(request, sorted(portfolios, key=lambda one: not limits.of(one.pk, product)))
    window = book.window(stage, day)
    page: dict[str, Any] = {"title": _("FCR bids"), "day": day, "stage": stage, "product": product, "window": window}
    page |= {"stages": STAGES, "products": PRODUCTS, "portfolios": portfolios, "portfolio": portfolio}
    if portfolio is None:
        return render(request, "fcr/grid.html", page)
    sheet = BidSheet(day, place={"auction": stage, "product": product, "zone": portfolio.zone, "side": portfolio.side})
    query = {"day": day, "auction": stage, "product": product, "portfolio": portfolio.pk}
    standing = list(bids.standing(party, [day]).values())
    if request.method == "POST":
        request.actor.require(TRADERS)
        sheet.read(request.POST)
        with intake.receiving() as at:
            if saved := sheet.save(by=request.actor, at=at):
                messages.success(request, _("Saved: %(summary)s") % {"summary": saved.summary})
                for warning in saved.warnings:
                    messages.warning(request, describe(warning, with_row=False))
                return redirect(f"{request.path}?{urlencode(query)}")
    else:
        source = day_parameter(request, day, "copy")
        sheet.load([offer for _bid, offer in (standing if source == day else bids.standing(party, [source]).values())])
        sheet.typed["seen"] = sheet.seen(standing)
        if source != day:
            messages.info(
                request, _("The grid shows the bids of %(day)s. Nothing changes until you save.") % {"day": source}
            )
    may_edit = request.at in window and request.actor.has(TRADERS)
    used = max((c + 1 for c in range(sheet.width) if sheet.filled(c)), default=0)
    sheet.widen(used + SPARE_COLUMNS, {bid.ref for bid, _offer in standing})
    alike = Bid.objects.filter(
        portfolio=portfolio, auction__stage=stage, auction__product=product, state=Bid.State.STANDING
    )
    page |= {
        "query": query,
        "here": f"{request.path}?{urlencode(query)}",
        "seen": sheet.typed.get("seen", ""),
        "may_edit": may_edit,
        "unsaved": bool(sheet.errors) or "copy" in request.GET,
        "barred": register.bar(party, product, Market.CAPACITY, request.at),
        "qualified": limits.of(portfolio.pk, product),
        "block_hours": terms_for(day)[STAGES[stage].block_hours],
        "rate": Rate.on(day_of(request.at)),
        "currencies": CURRENCIES,
        "copy_days": alike.exclude(day=day).order_by("-day").values_list("day", flat=True).distinct()[:30],
        **_cells(
            sheet,
            portfolio,
            [bid.pk for bid, offer in standing if sheet.holds(offer)],
            max(used + may_edit, SHOWN_COLUMNS),
        ),
    }
    return render(request, "fcr/grid.html", page, status=400 if sheet.errors else 200)


def _cells(sheet: BidSheet, portfolio: Portfolio, shown_bids: list[int], shown: int) -> dict[str, Any]:
    stage, product, names = (
        sheet.place["auction"],
        sheet.place["product"],
        [sheet.typed[f"id-{c}"] for c in range(sheet.width)],
    )
    columns = [
        {"n": str(c), "hidden": c >= shown, "id": sheet.cell(f"id-{c}", name, str(_("id")))}
        | {key: sheet.typed.get(f"{key}-{c}") for key in ("currency", "block")}
        for c, name in enumerate(names)
    ]
    alike = AuctionHour.objects.filter(auction__stage=stage, auction__product=product, auction__day__lte=sheet.day)
    demands = dict(alike.filter(auction__day=sheet.day).values_list("start", "demand"))
    price_day = alike.exclude(highest=None).order_by("-auction__day").values_list("auction__day", flat=True).first()
    prices = {
        row.start.astimezone(LEGAL).hour: row.highest for row in alike.filter(auction__day=price_day or sheet.day)
    }
    elsewhere = book.taken(sheet.day, portfolio.party, shown_bids)
    for start, mw in listing.bid_hours().filter(bid__in=shown_bids, accepted=True).values_list("start", "mw"):
        elsewhere[portfolio.pk, product, start] -= mw
    rows = [
        {
            "time": (time := clock_label(start)),
            "demand": demands.get(start),
            "price": prices.get(start.astimezone(LEGAL).hour),
            "elsewhere": plain(max(ZERO, elsewhere[portfolio.pk, product, start])),
            "pairs": [
                (
                    c >= shown,
                    sheet.cell(f"mw-{c}-{h}", name, time, "MW"),
                    sheet.cell(f"price-{c}-{h}", name, time, str(_("price"))),
                )
                for c, name in enumerate(names)
            ],
        }
        for h, start in enumerate(hours(sheet.day))
    ]
    return {"columns": columns, "rows": rows, "summary": sheet.summary, "price_day": price_day}


class ReasonColumn(tables.Column):
    def render(self, value: dict[str, Any]) -> str:
        return listing.reason(value)


class HourTable(Table):
    start = TimeColumn()
    mw = NumberColumn(_("MW"), places=1)
    price = NumberColumn(_("Price"), places=2)
    currency = tables.Column(accessor="bid__currency")
    euros = NumberColumn(_("In EUR"), places=2)
    status = StatusColumn(_("Status"), tones=STATUSES)
    reason = ReasonColumn(_("Why"), orderable=False)

    def render_start(self, value: datetime) -> str:
        return clock_label(value)


class BidTable(HourTable):
    party = tables.Column(accessor="bid__party", order_by="bid__party__name")
    ref = tables.Column(
        accessor="bid__ref",
        linkify=lambda record: record.bid.get_absolute_url(),
        attrs={"td": {"class": "text-nowrap"}},
    )
    auction = tables.Column(accessor="bid__auction__stage")
    product = WordColumn(accessor="bid__auction__product", attrs={"td": {"class": "text-nowrap"}})
    zone = tables.Column(_("Portfolio"), accessor="bid__portfolio", attrs={"td": {"class": "text-nowrap"}})

    class Meta(Table.Meta):
        sequence = ("party", "ref", "auction", "product", "zone", "...")


class BidFilter(django_filters.FilterSet):
    auction = django_filters.ChoiceFilter("bid__auction__stage", choices=choices(STAGES), label=_("Auction"))
    product = django_filters.ChoiceFilter("bid__auction__product", choices=words(PRODUCTS), label=_("Product"))
    status = django_filters.ChoiceFilter(
        choices=words(("pending", "accepted", "rejected", "removed")), label=_("Status")
    )


@allow(EVERYONE)
def day_bids(request: Request) -> HttpResponseBase:
    cleared = book.open_days(FIRST, request.at)[0] - DAY
    day = day_parameter(request, min(cleared, book.open_days(SECOND, request.at)[0]))
    return list_page(
        request,
        BidTable,
        listing.in_force(day),
        filters=BidFilter,
        title=_("FCR bids and results"),
        intro=_("A bid is accepted whole or not at all, and is paid its own price (FCR terms 5.1)."),
        empty=_("No bid matches on this day."),
        template="fcr/day_list.html",
        context={"day": day},
    )


@allow(EVERYONE)
def bid_page(request: Request, pk: int) -> HttpResponseBase:
    bid = get_object_or_404(Bid.objects.select_related("auction", "portfolio"), pk=pk)
    versions = (
        Bid.objects.filter(party=bid.party_id, day=bid.day, ref=bid.ref).select_related("user").order_by("-version")
    )
    return list_page(
        request,
        HourTable,
        listing.bid_hours().filter(bid=bid),
        title=_("FCR bid %(id)s for %(day)s") % {"id": bid.ref, "day": bid.day},
        empty="",
        template="fcr/bid.html",
        context={"bid": bid, "versions": versions},
    )
