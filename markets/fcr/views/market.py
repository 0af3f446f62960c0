"""Staff's list of auctions, and the public results."""

from typing import Any

import django_tables2 as tables
from django.db.models import OuterRef
from django.http import HttpResponseBase
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from markets.clearing import progress
from markets.clearing.outcomes import TONES, with_outcome
from markets.fcr import inputs, queries
from markets.fcr.models import Auction, AuctionHour, Rate
from markets.fcr.rules.terms import STAGES
from portal.access import STAFF, Request, allow, public
from portal.rules.markettime import DAY, clock_label, day_of, hours
from portal.rules.tsos import SWEDEN
from portal.web import charts
from portal.web.pages import LATEST, Action, day_parameter, list_page, pick
from portal.web.tables import NumberColumn, StatusColumn, Table, TimeColumn, WordColumn
from qualification.units.rules.terms import PRODUCTS


class AuctionTable(Table):
    day = TimeColumn(linkify=lambda record: f"{reverse('fcr-market')}?day={record.day}&product={record.product}")
    stage = tables.Column()
    product = WordColumn()
    published_at = TimeColumn()
    outcome = StatusColumn(_("Status"), tones=TONES)
    cost = NumberColumn(_("Cost, EUR"), places=2)
    shortage = NumberColumn(_("Short, MW·h"))
    sek_per_eur = NumberColumn()
    proof = tables.Column(_("To verify"), accessor="published_at", orderable=False, exclude_from_export=True)

    def render_proof(self, record: Auction) -> str:
        args, query = [record.product.removeprefix("FCR-"), record.day], {"auction": record.stage}
        case, result = (reverse(f"fcr-{part}-file", args=args, query=query) for part in ("case", "result"))
        return format_html('<a href="{}" download>case.json</a>, <a href="{}" download>result.json</a>', case, result)


@allow(STAFF, countries=[SWEDEN])
def auctions(request: Request) -> HttpResponseBase:
    intro = str(_("No exchange rate has been imported, so bids in SEK are refused."))
    if rate := Rate.on(day_of(request.at)):
        text = _("Bids in SEK are ranked in euros, at the rate of the auction's day. The latest is that of %(day)s.")
        intro = text % {"day": rate.day}
    published = Auction.objects.exclude(published_at=None).order_by("-published_at", "pk")
    unpublished = Auction.objects.filter(closed=True, published_at=None).order_by("day", "product")
    return list_page(
        request,
        AuctionTable,
        with_outcome(published, AuctionHour.objects.filter(auction=OuterRef("pk"), sought__gt=0)),
        per_page=LATEST,
        title=_("FCR auctions"),
        intro=intro,
        empty=_("No auction has been cleared yet."),
        actions=[Action(_("Import exchange rates"), reverse("import", args=["fcr-rates"]))]
        * request.actor.has(inputs.LOADERS),
        template="markets/clearing/auctions.html",
        context={"running": progress.running(unpublished.values_list("product", "day"))},
    )


class ResultTable(Table):
    start = TimeColumn(_("Hour"))
    auction = tables.Column(_("Auction"))
    demand = NumberColumn(_("Demand, MW"), places=1)
    sought = NumberColumn(_("Sought, MW"), places=1)
    procured = NumberColumn(_("Bought, MW"), places=1)
    mean = NumberColumn(_("Mean price, EUR/MW"), places=2)
    highest = NumberColumn(_("Highest price, EUR/MW"), places=2)


@public
def results(request: Request) -> HttpResponseBase:
    day, product = day_parameter(request, day_of(request.at) + DAY), pick(request, "product", PRODUCTS)
    rows = [row for row in queries.results(day) if row["product"] == product]
    means = {(row["auction"], row["start"]): row["mean"] for row in rows}
    series = {stage: [means.get((stage, start)) for start in hours(day)] for stage in STAGES}
    context: dict[str, Any] = {"day": day, "product": product, "products": PRODUCTS}
    if any(means.values()):
        context["chart"] = charts.by_period(str(_("Mean price")), "EUR/MW", list(map(clock_label, hours(day))), series)
    return list_page(
        request,
        ResultTable,
        rows,
        title=_("FCR prices"),
        intro=_("Sweden's two auctions, in which each accepted bid is paid its own price."),
        empty=_("Nothing is sought for this day yet."),
        template="fcr/day_list.html",
        context=context,
    )
