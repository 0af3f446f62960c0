"""The ledger, and the receiver's statement."""

from collections import defaultdict
from decimal import Decimal

import django_tables2 as tables
from django.http import HttpResponseBase
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext_lazy as _

from markets.obligations.views import latest_day
from markets.transfers import accounts
from markets.transfers.models import Transfer
from portal.access import EVERYONE, PARTICIPANTS, Request, allow
from portal.rules.markettime import DAY, Period, Week, day_of, hours, iso, legal
from portal.web.pages import day_parameter, list_page
from portal.web.tables import NumberColumn, Table, TimeColumn, WordColumn
from qualification.names import GroupColumn


class HourTable(Table):
    start = TimeColumn(_("Hour"))
    product = tables.Column(_("Product"), attrs={"td": {"class": "text-nowrap"}})
    zone = tables.Column(_("Zone"))
    direction = WordColumn(_("Direction"))
    mw = NumberColumn(_("MW"))


class LedgerTable(HourTable):
    winner = tables.Column(_("Won by, and paid to"), accessor="winner__name")
    carrier = tables.Column(_("Must deliver"), accessor="carrier__name")
    station_group = GroupColumn()
    bid = tables.Column(_("Bid"), linkify=lambda record: record.url or None, orderable=False)
    price = NumberColumn(_("Paid, EUR/MW·h"), places=2, orderable=False)
    transfers = tables.Column(_("Transfers"), orderable=False)
    parties = ("winner", "carrier")

    def render_transfers(self, value: list[Transfer]) -> str:
        links = ((format_html('<a href="{}">{}</a>', item.get_absolute_url(), item.ref),) for item in value)
        return format_html_join(", ", "{}", links) or "—"

    def value_transfers(self, value: list[Transfer]) -> str:
        return ", ".join(item.ref for item in value)


@allow(EVERYONE)
def ledger(request: Request) -> HttpResponseBase:
    day = day_parameter(request, latest_day(request.at))
    rows, hour = accounts.positions(day, request.actor), request.GET.get("hour", "")
    if hour in map(iso, hours(day)):
        rows = [row for row in rows if iso(row.start) == hour]
    if moved := bool(request.GET.get("moved")):
        rows = [row for row in rows if row.transfers or row.winner != row.carrier]
    return list_page(
        request,
        LedgerTable,
        rows,
        title=_("Ledger of obligations"),
        intro=_(
            "The provider that won an obligation is paid for it and bears its deductions, whoever must deliver "
            "(Art. 24(6), 40(6), 54(6)). Only the winner and staff see the bid and its price."
        ),
        empty=_("No obligation matches on this day."),
        template="markets/transfers/ledger.html",
        context={"day": day, "hours": hours(day), "hour": hour, "moved": moved},
    )


class StatementTable(HourTable):
    winner = tables.Column(_("Carried for"), accessor="winner__name")
    station_groups = tables.Column(_("Station group"))
    marginal_price = NumberColumn(_("Marginal price, EUR/MW·h"), places=2, orderable=False)
    missing = NumberColumn(_("Fell short, MW·h"), orderable=False)
    deducted = NumberColumn(_("Deducted from the winner, EUR"), places=2, orderable=False)


@allow(PARTICIPANTS)
def statement(request: Request) -> HttpResponseBase:
    week = Week.of(day := day_parameter(request, day_of(request.at)))
    rows = accounts.statement(Period(legal(week.monday), legal(week.sunday + DAY)), request.actor.party, request.at)
    totals: dict[tuple[str, str], dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for row in rows:
        total = totals[row.winner.name, row.product]
        total["mw"] += row.mw
        total["worth"] += row.mw * (row.marginal_price or 0)
        total["deducted"] += row.deducted or 0
    return list_page(
        request,
        StatementTable,
        rows,
        title=_("Carried for others in %(week)s") % {"week": week},
        intro=_(
            "The TSO settles with the provider that won each obligation (Art. 24(6), 40(6), 54(6)). "
            "Use this statement to settle your own agreement with it."
        ),
        empty=_("You carry nothing for another provider in this week."),
        template="markets/transfers/statement.html",
        context={"day": day, "totals": sorted(totals.items())},
    )
