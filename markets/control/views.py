"""The control room's pages."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from decimal import ROUND_CEILING, Decimal
from itertools import groupby
from typing import Any
from urllib.parse import urlencode

import django_tables2 as tables
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext, gettext_lazy
from django.views.decorators.http import require_POST

from markets.activation.energy.rules.profiles import ORDER_LEAD
from markets.activation.models import EnergyBid, Run
from markets.activation.orders import manual
from markets.activation.outcomes import STATUSES, fates
from markets.activation.views import common
from markets.control import timeline
from markets.control.diagram import diagram
from markets.control.overview import Overview, ZoneState, failed_orders
from markets.control.timeline import Slot
from markets.disturbance.delivery.views import desk
from markets.staff import OPERATORS
from portal.access import STAFF, Request, allow
from portal.calendar.clock import terms_for
from portal.messaging import alarms
from portal.models import Alarm
from portal.operating import scheduler
from portal.rules.markettime import HOUR, QUARTER, clock_label, day_of, floor, iso
from portal.rules.products import Direction, Product
from portal.rules.tsos import BOTH, NORWAY, SWEDEN
from portal.text.wording import sentence, word
from portal.web import charts
from portal.web.pages import Action, list_page, pick, press
from portal.web.tables import NumberColumn, Table, TimeColumn, link_for

BIDS_SHOWN = 40  # of each direction; the list of bids has them all
ALARMS_SHOWN = 8


def _newest_alarms(country: str) -> list[tuple[Alarm, str]]:
    newest = alarms.standing(country).select_related("provider").order_by("-pk")[:ALARMS_SHOWN]
    return [(alarm, sentence(alarm.message, alarm.args)) for alarm in newest]


def _alarms(request: Request) -> dict[str, Any]:
    scheduler.has_stopped(request.installation, request.at)
    shown = _newest_alarms(NORWAY)
    return {
        "failed": failed_orders(request.at),
        "alarms": shown,
        "more_alarms": alarms.standing().count() - ALARMS_SHOWN if len(shown) == ALARMS_SHOWN else 0,
        "operator": request.actor.has(OPERATORS),
    }


def _merit_rows(view: Overview, zone: str, request: Request) -> list[tuple[str, list[dict[str, Any]], int]]:
    listed = {direction: view.merit_order(zone, direction) for direction in Direction}
    shown = [bid.id for bids in listed.values() for bid in bids[:BIDS_SHOWN]]
    rows = EnergyBid.objects.select_related("party").in_bulk(shown)
    fate = fates(list(rows.values()), request.at)
    return [
        (
            direction,
            [
                {
                    "bid": rows[bid.id],
                    "offer": bid.offer,
                    "mw": view.aside.mw(bid),
                    "suspended": bid.id in view.aside.suspended,
                    "fate": fate[bid.id],
                    "status": STATUSES[fate[bid.id].status],
                }
                for bid in bids[:BIDS_SHOWN]
            ],
            max(len(bids) - BIDS_SHOWN, 0),
        )
        for direction, bids in listed.items()
    ]


@allow(STAFF)
def control_room(request: Request) -> HttpResponse:
    common.require_control_room(request)
    current = manual.direct_quarter(request.at)
    start = common.quarter_parameter(request, current)
    view = Overview(start, request.at)
    zones = view.zones()
    busiest = max(
        zones,
        key=lambda state: (state.zone in manual.NATIONAL, sum(state.ordered.values()), sum(state.offered.values())),
        default=ZoneState("NO1"),
    )
    chosen = next((state for state in zones if state.zone == request.GET.get("zone")), busiest)
    operator = request.actor.has(OPERATORS)
    context = {
        "view": view,
        "start": start,
        "is_current": start == current,
        "before": iso(start - QUARTER),
        "after": iso(start + QUARTER),
        "selects_at": start - terms_for(day_of(start))[ORDER_LEAD],
        "zones": zones,
        "chosen": chosen,
        "chart": view.curve(chosen),
        "merit": _merit_rows(view, chosen.zone, request),
        "orders": [(order, common.ORDER_TONES[order.state]) for order in view.orders if order.bid.zone == chosen.zone],
        "map": diagram(zones, view.borders()),
        "running": desk.running(request),
        **_alarms(request),
    }
    now = common.live(request, "markets/control/quarter.html", context)
    if request.htmx:
        return common.fragment(request, now)
    actions = [
        Action(gettext("Direct activation"), f"{reverse('activate-direct')}?zone={chosen.zone}", True),
        Action(gettext("Activate mFRR-D"), f"{reverse('mfrr-d-desk')}?zone={chosen.zone}"),
        Action(gettext("Import the need"), reverse("import", args=["need"])),
        Action(gettext("Mark or suspend bids"), reverse("mark-new")),
        Action(gettext("Set a price"), f"{reverse('judge-price')}?zone={chosen.zone}"),
    ]
    page = {"title": gettext("Control room"), "live": now, "actions": actions if operator else []}
    return render(request, "markets/control/room.html", page)


def _shortages(zones: Mapping[str, Sequence[Slot]]) -> Iterator[dict[str, Any]]:
    """Unbroken stretches that still take bids, each with a call for its whole hours."""
    for zone, slots in zones.items():
        for direction in map(str, Direction):
            marked = [(slot.takes_bids and slot.short[direction] > 0, slot) for slot in slots]
            for is_short, found in groupby(marked, lambda pair: pair[0]):
                run = [slot for _is_short, slot in found]
                if is_short:
                    mw, start, end = max(slot.short[direction] for slot in run), run[0].start, run[-1].start + QUARTER
                    place = {"zone": zone, "direction": direction, "mw": mw.quantize(Decimal(1), ROUND_CEILING)}
                    hours = {"start": iso(floor(start, HOUR)), "end": iso(floor(run[-1].start, HOUR) + HOUR)}
                    call = f"{reverse('call-new')}?{urlencode({'product': Product.MFRR, **place, **hours})}"
                    yield place | {"start": start, "end": end, "call": call}


def _charts(zone: str, slots: Sequence[Slot], at: datetime) -> Iterator[dict[str, Any]]:
    labels = [clock_label(slot.start) for slot in slots]
    for direction in map(str, Direction):
        series: dict[str, list[Decimal | None]] = {
            gettext("Available"): [slot.available[direction] for slot in slots],
            gettext("Obligations"): [slot.owed[direction] for slot in slots],
            gettext("Need"): [None if slot.need is None else slot.needs(direction) for slot in slots],
            gettext("Ordered"): [slot.ordered[direction] if slot.start < at + QUARTER else None for slot in slots],
        }
        yield charts.by_period(f"{zone} {word(direction)}", "MW", labels, series)
    known = [slot.prices if slot.start < at + QUARTER else None for slot in slots]
    series = {
        gettext("Day-ahead"): [slot.prices.day_ahead if slot.prices else None for slot in slots],
        gettext("Up"): [prices.up if prices else None for prices in known],
        gettext("Down"): [prices.down if prices else None for prices in known],
    }
    yield charts.by_period(gettext("Prices in %(zone)s") % {"zone": zone}, "EUR/MWh", labels, series)


@allow(STAFF)
def hours_ahead(request: Request) -> HttpResponse:
    common.require_control_room(request)
    zones = timeline.slots(request.at)
    zone = pick(request, "zone", zones, manual.NATIONAL[0])
    context = {
        "title": gettext("The hours ahead"),
        "zone": zone,
        "zones": zones,
        "now": floor(request.at, QUARTER),
        "hours": timeline.window(request.at).starts(HOUR),
        "shortages": list(_shortages(zones)),
        "charts": list(_charts(zone, zones[zone], request.at)),
        "operator": request.actor.has(OPERATORS),
    }
    return render(request, f"markets/control/{'timeline' if request.htmx else 'ahead'}.html", context)


@allow(OPERATORS, countries=BOTH)
@require_POST
def acknowledge(request: Request) -> HttpResponse:
    ids = common.ids(request.POST.get("alarm", "").split(","))
    return press(
        request,
        lambda: alarms.acknowledge(ids=ids, by=request.actor, at=request.at),
        gettext("Acknowledged."),
        reverse("control-room" if request.actor.country == NORWAY else "alarms"),
    )


class AlarmTable(Table):
    at = TimeColumn()
    message = tables.Column(gettext_lazy("Alarm"), orderable=False)
    count = NumberColumn()
    ended_at = TimeColumn()
    acknowledged_by = tables.Column(gettext_lazy("Acknowledged by"), orderable=False)
    act = tables.TemplateColumn(
        template_name="markets/control/acknowledge.html",
        verbose_name=gettext_lazy("Action"),
        orderable=False,
        exclude_from_export=True,
    )

    def render_message(self, record: Alarm) -> str:
        request = self.context["request"]
        return link_for(request, record.url if request.actor.has(OPERATORS) else "", self.value_message(record))

    def value_message(self, record: Alarm) -> str:
        return sentence(record.message, record.args)


@allow(STAFF, countries=BOTH)
def alarm_list(request: Request) -> HttpResponseBase:
    rows = Alarm.objects.filter(country=request.actor.country).select_related("acknowledged_by").order_by("-pk")
    return list_page(request, AlarmTable, rows, title=gettext("Alarms"), empty=gettext("There has been no alarm."))


def swedish_panel(request: Request) -> dict[str, Any] | None:
    """Sweden has no control room, so its alarms are acknowledged in their list."""
    shown = _newest_alarms(SWEDEN)
    return {"alarms": shown} if shown else None


def panel(request: Request) -> dict[str, Any] | None:
    start, now = manual.direct_quarter(request.at), _alarms(request)
    run = Run.objects.filter(start=start, process="scheduled").defer("case", "result").first()
    if not (run or now["failed"] or now["alarms"]):
        return None
    return now | {"run": run, "orders": run.orders.count() if run else 0}
