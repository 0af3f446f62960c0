"""Runs a selection, and stores it with its orders, flows and reasons (Art. 63, 65 and 70)."""

import logging
from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.activation import heartbeats, outpriced
from markets.activation.energy.rules import profiles
from markets.activation.energy.rules.profiles import Process, Profile
from markets.activation.models import Flow, Need, Outcome, Purpose, Run
from markets.activation.orders import dispatch
from markets.activation.selection import cases, rules
from markets.activation.selection.cases import Json, Quarter
from markets.staff import COUNTRY, operators
from portal.calendar.clock import terms_for
from portal.messaging import alarms, notices
from portal.models import Organisation
from portal.rules.markettime import QUARTER, Period, day_of, iso, label
from portal.rules.numbers import plain
from portal.rules.products import Direction
from portal.rules.zones import country
from portal.scheduling import intake
from portal.storage import bulk

log = logging.getLogger(__name__)

# Orders must leave well before the ramp starts, 2.5 minutes after the run.
TIME_LIMIT_S = 20.0
HEARTBEAT_WAIT_S = 20.0

NO_PRICE = gettext_noop("From %(quarter)s, the need in %(zones)s cannot be met: there is no day-ahead price")
NO_NEED = gettext_noop("No need has been received for %(quarter)s. Nothing is activated until one comes")


def run_scheduled(*, start: datetime, now: Callable[[], datetime]) -> None:
    """The quarter's Nordic run. `now` is asked after solving, so that providers get their full two minutes."""
    before = Run.objects.filter(process=Process.SCHEDULED, start__lte=start).order_by("-start")
    last = before.values_list("start", "fallback", "left_out", "need_missing").first()
    if last and last[0] == start:
        return
    if not intake.answers_are_in(before=heartbeats.deadline(start), wait_s=HEARTBEAT_WAIT_S):
        log.warning("The selection for %s goes ahead while a heartbeat's answer is still in flight", start)
    outpriced.refresh(Period(start, start + QUARTER), now())  # a bid may have come in while the prices were corrected
    quarter = cases.build(start, dict(Need.objects.filter(start=start).values_list("zone", "mw")))
    result, fallback = solve(quarter.case)
    reasons = reasons_by_party(quarter, result)
    terms, at = terms_for(day_of(start)), now()
    with transaction.atomic():
        store(quarter, result, fallback, reasons, lambda mw: profiles.scheduled(mw, start, terms), at=at)
        if bool(fallback) != bool(last and last[1]):
            _tell_of_fallback(bool(fallback), start, at)
        if quarter.left_out and quarter.left_out != (last and last[2]):
            args = {"quarter": label(start), "zones": ", ".join(quarter.left_out)}
            url = reverse("import", args=["day-ahead"])
            alarms.sound("no-price", "", NO_PRICE, args, at=at, url=url, action=gettext_noop("Import the prices"))
        if quarter.need_missing and not (last and last[3]):
            url, action = reverse("import", args=["need"]), gettext_noop("Import the need")
            alarms.sound("no-need", "", NO_NEED, {"quarter": label(start)}, at=at, url=url, action=action)
        if last and last[2] and not quarter.left_out:
            alarms.clear("no-price", "", at=at)
        if last and last[3] and not quarter.need_missing:
            alarms.clear("no-need", "", at=at)
        for zone, mw in result["unmet"].items():
            if country(zone) == COUNTRY and Decimal(mw):
                _alarm_of_unmet(zone, Decimal(mw), start, at)
        if quarter.aside.silent:
            heartbeats.tell_missed(quarter=start, at=at)


def solve(case: Json) -> tuple[Json, str]:
    """The best verified result, and why the national merit order gave it, if it did. Call it outside transactions."""
    try:
        result = rules.clear(case, time_limit_s=TIME_LIMIT_S)
    except rules.SolverFailed as error:
        log.exception("The selection for %s failed", case["start"])
        return rules.merit_order(case), str(error)
    if result["status"] != "optimal":
        national = rules.merit_order(case)
        if _figures(national) <= _figures(result):
            return national, f"The solver found nothing better in {TIME_LIMIT_S:g} s"
    return result, ""


def _figures(result: Json) -> list[Decimal]:
    """In order of priority, so the lesser list is the better selection."""
    return [Decimal(result[key]) for key in ("unmet_mw", "cost", "flow_mw")]


def reasons_by_party(quarter: Quarter, result: Json) -> dict[int, dict[str, list[Any]]]:
    """As `Outcome` stores them. What the TSO set aside gets its own cause in place of the selection's word."""
    found: dict[int, dict[str, list[Any]]] = defaultdict(dict)
    for name, reason in rules.explain(quarter.case, result).items():
        key = int(name)
        entry = [reason.code, reason.args]
        if cut := quarter.aside.cuts.get(key):
            args = {"mw": plain(cut.mw), "reason": cut.reason, "article": cut.article, "cause": cut.cause}
            if not cut.mw:
                entry = ["set-aside", args] if cut.reason else ["heartbeat", {}]
            elif reason.code == "accepted":
                entry = ["capped", args]
        if key in quarter.blocked:
            entry = [quarter.blocked[key], {}]
        found[quarter.bids[key].party_id][name] = entry
    return found


def store(
    quarter: Quarter,
    result: Json,
    fallback: str,
    reasons: Mapping[int, Json],
    profile: Callable[[Decimal], Profile],
    *,
    at: datetime,
    purpose: str = Purpose.BALANCING,
    reason: str = "",
) -> Run:
    """In the caller's transaction."""
    start, process = quarter.start, Process(quarter.case["process"])
    run = Run.objects.create(
        start=start,
        process=process.value,
        at=at,
        fallback=fallback,
        left_out=quarter.left_out,
        need_missing=quarter.need_missing,
        reach=rules.reach(quarter.case, result),
        best_bids=_best_bids(quarter, result),
        unmet_mw=Decimal(result["unmet_mw"]),
        case=quarter.case,
        result=result,
    )
    bulk.insert(Outcome, ["party", "run", "start", "reasons"], ((key, run.pk, start, reasons[key]) for key in reasons))
    flows = ((run.pk, flow["from"], flow["to"], Decimal(flow["mw"])) for flow in result["flows"])
    bulk.insert(Flow, ["run", "from_zone", "to_zone", "mw"], flows)
    orders = [
        dispatch.draft(quarter.bids[int(name)], profile(Decimal(mw)), process, purpose, run=run, reason=reason)
        for name, mw in result["accepted"].items()
    ]
    dispatch.send(orders, at=at)
    return run


def _best_bids(quarter: Quarter, result: Json) -> dict[str, Json]:
    prices, providers = defaultdict(list), defaultdict(set)
    for bid in quarter.case["bids"]:
        if bid["id"] not in result["unavailable"]:
            prices[bid["zone"], bid["direction"]].append(bid["price"])
            providers[bid["zone"], bid["direction"]].add(quarter.bids[int(bid["id"])].party_id)
    best: dict[str, Json] = defaultdict(dict)
    for (zone, direction), offered in prices.items():
        best[zone][direction] = (min if direction == "up" else max)(offered, key=Decimal)
        best[zone]["providers"] = min(len(providers[zone, side]) for side in ("up", "down"))
    return best


def _alarm_of_unmet(zone: str, mw: Decimal, start: datetime, at: datetime) -> None:
    direction = Direction.UP if mw > 0 else Direction.DOWN
    message = gettext_noop("%(mw)s MW %(direction)s of the need in %(zone)s for %(quarter)s is not met")
    args = {"mw": plain(abs(mw)), "direction": direction, "zone": zone, "quarter": label(start)}
    url = f"{reverse('mfrr-d-desk')}?zone={zone}&direction={direction}&need={plain(abs(mw))}"
    alarms.sound("unmet", f"{zone} {direction}", message, args, at=at, url=url, action=gettext_noop("Activate mFRR-D"))


@notices.together()
def _tell_of_fallback(begins: bool, start: datetime, at: datetime) -> None:
    if begins:
        message = gettext_noop(
            "From %(quarter)s, mFRR is activated by national merit order, as the optimisation failed"
        )
    else:
        message = gettext_noop("From %(quarter)s, mFRR is again activated by the Nordic optimisation")
    providers = Organisation.objects.filter(tso__in=operators(), bsp_since__lte=day_of(at))
    if begins:
        url = f"{reverse('control-room')}?quarter={iso(start)}"
        alarms.sound("fallback", "", message, {"quarter": label(start)}, at=at, url=url)
    for party in providers if begins else (*operators(), *providers):
        notices.notify(
            party,
            message,
            {"quarter": label(start)},
            kind=notices.Kind.FALLBACK if begins else notices.Kind.BACK_TO_NORMAL,
            at=at,
            url=reverse("mfrr-prices"),
            article="70(5)",
        )
