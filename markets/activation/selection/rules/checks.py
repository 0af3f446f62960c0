"""Checks a result against the rules, in exact arithmetic and with no solver."""

from collections.abc import Collection, Iterator
from typing import Any

from markets.clearing.rules.fields import Fields, shown
from portal.rules.refusals import Refusal, gettext_noop

from .case import (
    GROUP_ARTICLES,
    PER_COST,
    PER_EURO,
    PER_MW,
    REPEATED,
    SIGNS,
    Case,
    breach,
    megawatts,
    per_mwh,
    scaled,
    steps,
)
from .result import Selection, euros, zone_prices

DIFFERS = gettext_noop("%(place)s: is %(value)s, but the selection gives %(expected)s")


def _known(fields: Fields, names: Collection[str]) -> Iterator[str]:
    for name in fields.data:
        if name in names:
            yield name
        else:
            fields.fault("", gettext_noop("%(place)s: %(value)s is not in the case"), value=shown(name))


def read_selection(case: Case, top: Fields) -> Selection:
    """Faults of form are noted in `top`."""
    volumes, shortfalls = top.child("accepted"), top.child("unmet")
    accepted = {name: mw for name in _known(volumes, case.bids) if (mw := steps(volumes, name, PER_MW))}
    unmet = {
        zone: mw for zone in _known(shortfalls, case.zones) if (mw := steps(shortfalls, zone, PER_MW, signed=True))
    }
    flows = {}
    for row in top.rows("flows"):
        border = row.choice("from", case.zones), row.choice("to", case.zones)
        if all(border) and border in flows:
            row.fault("", REPEATED)
        flows[border] = steps(row, "mw", PER_MW)
    return Selection(accepted, {border: mw for border, mw in flows.items() if mw and all(border)}, unmet)


def result_faults(case: Case, unavailable: dict[str, str], result: Any) -> list[Refusal]:
    faults: list[Refusal] = []
    top = Fields(result, "result", faults)
    selection = read_selection(case, top)
    readable = not faults
    _check_unavailable(case, unavailable, top.child("unavailable"))
    faults += _volume_faults(case, unavailable, selection)
    faults += _flow_faults(case, selection)
    # A selection that could not be read would make every sum look wrong.
    if readable:
        faults += _group_faults(case, selection)
        faults += _balance_faults(case, selection)
    _check_figures(top, selection.figures(case) if readable else None)
    _check_prices(case, top.child("prices"), zone_prices(case, selection) if readable else None)
    return faults


def _check_unavailable(case: Case, expected: dict[str, str], stated: Fields) -> None:
    if stated.readable:
        for name in sorted({*_known(stated, case.bids), *expected}):
            if name not in stated.data or name not in expected or stated.data[name] != expected[name]:
                message = gettext_noop("%(place)s: is %(value)s, but the case gives %(expected)s")
                value = shown(stated.data.get(name))
                breach(stated, name, "63(1)", message, value=value, expected=shown(expected.get(name)))


def _volume_faults(case: Case, unavailable: dict[str, str], selection: Selection) -> Iterator[Refusal]:
    for name, mw in selection.accepted.items():
        bid = case.bids[name]
        if name in unavailable:
            message = gettext_noop("bid %(bid)s: is accepted but unavailable (%(reason)s)")
            yield Refusal(message, {"bid": shown(name), "reason": unavailable[name]}, "63(1)", subject=name)
        if not bid.min_mw <= mw <= bid.mw:
            message = gettext_noop("bid %(bid)s: %(mw)s MW is outside its range of %(least)s to %(most)s MW")
            args = {"bid": shown(name), "mw": megawatts(mw), "least": megawatts(bid.least), "most": megawatts(bid.mw)}
            yield Refusal(message, args, "64(1)", subject=name)


def _group_faults(case: Case, selection: Selection) -> Iterator[Refusal]:
    accepted = selection.accepted
    for (kind, name), members in case.groups.items():
        taken = [n for n, bid in enumerate(members) if bid.id in accepted]
        if not taken:
            continue
        if kind == "exclusive" and len(taken) > 1:
            message = gettext_noop("exclusive group %(group)s: more than one bid is accepted")
        elif kind == "multipart" and any(accepted.get(bid.id, 0) < bid.mw for bid in members[: taken[-1]]):
            message = gettext_noop("multipart group %(group)s: a part is accepted before an earlier one is full")
        elif kind == "inclusive" and len(taken) < len(members):
            message = gettext_noop("inclusive group %(group)s: only some of its bids are accepted")
        else:
            continue
        yield Refusal(message, {"group": shown(name)}, GROUP_ARTICLES[kind], subject=members[taken[-1]].id)


def _flow_faults(case: Case, selection: Selection) -> Iterator[Refusal]:
    for (a, b), mw in selection.flows.items():
        if mw > (atc := case.atc.get((a, b), 0)):
            message = gettext_noop("flow from %(a)s to %(b)s: %(mw)s MW is above the ATC of %(atc)s MW")
            yield Refusal(message, {"a": a, "b": b, "mw": megawatts(mw), "atc": megawatts(atc)}, "63(1)")
        if a < b and (b, a) in selection.flows:
            yield Refusal(gettext_noop("flow between %(a)s and %(b)s: runs both ways"), {"a": a, "b": b}, "63(1)")


def _balance_faults(case: Case, selection: Selection) -> Iterator[Refusal]:
    net = dict.fromkeys(case.zones, 0)
    for name, mw in selection.accepted.items():
        net[case.bids[name].zone] += case.bids[name].sign * mw
    for (a, b), mw in selection.flows.items():
        net[a] -= mw
        net[b] += mw
    for zone, (need, _) in case.zones.items():
        unmet = selection.unmet.get(zone, 0)
        if not min(need, 0) <= unmet <= max(need, 0):
            message = gettext_noop("zone %(zone)s: %(unmet)s MW unmet is not between 0 and the need of %(need)s MW")
            yield Refusal(message, {"zone": zone, "unmet": megawatts(unmet), "need": megawatts(need)}, "63(1)")
        if net[zone] != need - unmet:
            message = gettext_noop("zone %(zone)s: bids and flows give %(net)s MW, but need less unmet is %(met)s MW")
            yield Refusal(message, {"zone": zone, "net": megawatts(net[zone]), "met": megawatts(need - unmet)}, "63(1)")


def _check_figures(top: Fields, figures: tuple[int, int, int] | None) -> None:
    bound = top.child("bound") if top.choice("status", ("optimal", "feasible")) == "feasible" else None
    columns = (("unmet_mw", PER_MW, megawatts), ("cost", PER_COST, euros), ("flow_mw", PER_MW, megawatts))
    for n, (key, per, write) in enumerate(columns):
        stated = scaled(top, key, per)
        if stated is not None and figures and stated != figures[n]:
            top.fault(key, DIFFERS, value=top.data[key], expected=write(figures[n]))
        if bound and key != "flow_mw":
            limit = scaled(bound, key, per)
            if limit is not None and stated is not None and limit > stated:
                message = gettext_noop("%(place)s: %(value)s is above the result's %(figure)s")
                bound.fault(key, message, value=bound.data[key], figure=top.data[key])


def _check_prices(case: Case, stated: Fields, expected: dict[tuple[str, int], int] | None) -> None:
    if not stated.readable:
        return
    for zone in sorted({*_known(stated, case.zones), *case.zones}):
        pair = stated.child(zone)
        for direction, sign in SIGNS.items():
            price = scaled(pair, direction, PER_EURO)
            if price is not None and expected and price != expected[zone, sign]:
                breach(
                    pair,
                    direction,
                    "67(1)",
                    DIFFERS,
                    value=pair.data[direction],
                    expected=per_mwh(expected[zone, sign]),
                )
