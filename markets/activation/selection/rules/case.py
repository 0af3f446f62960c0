"""One run of the activation market, read from JSON into integers: tenths of a MW, and cents per MWh."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple

from markets.clearing.rules.fields import DECIMAL, NEGATIVE, NO_DECIMAL, OFF_STEP, Fields, shown, written
from portal.rules.refusals import Refusal, gettext_noop, refuse_any

PER_MW = 10  # Art. 64(1)
PER_EURO = 100  # Art. 62(6)(a)
PER_COST = 4 * PER_MW * PER_EURO  # a quarter is 0.25 h
LARGEST = 10**6  # MW or EUR/MWh; keeps every sum of the solver within 64 bits
LONGEST = 10**6  # quarters
PROCESSES = ("scheduled", "direct")
SIGNS = {"up": 1, "down": -1}
GROUP_ARTICLES = {"exclusive": "62(9)(a)", "multipart": "62(9)(b)", "inclusive": "62(9)(c)"}
BARRING = ("A55", "A56", "A59", "A60", "A58", "A57")
ENABLING = ("A67", "A68", "A69", "A70", "A72", "A71")
CODES = tuple(sorted(BARRING + ENABLING))


class SolverFailed(Exception):
    pass


class Zone(NamedTuple):
    need: int
    day_ahead: int


class Bid(NamedTuple):
    id: str
    zone: str
    sign: int  # 1 is up, -1 is down
    mw: int
    min_mw: int
    price: int
    direct: bool
    blocked: bool
    group: tuple[str, str] | None  # kind and id
    link: str
    max_quarters: int  # 0 is no limit
    rest_quarters: int
    conditions: tuple[tuple[str, str], ...]  # bid and code

    @property
    def least(self) -> int:
        """The least volume that counts as accepted."""
        return self.min_mw or 1


class Activation(NamedTuple):
    bid: str
    link: str
    ago: int
    process: str


@dataclass(frozen=True)
class Case:
    """Everything is sorted, so that the order of the input cannot sway a tie."""

    direct: bool
    zones: dict[str, Zone]
    atc: dict[tuple[str, str], int]
    bids: dict[str, Bid]
    groups: dict[tuple[str, str], tuple[Bid, ...]]  # members in merit order
    history: list[Activation]


def merit(bid: Bid) -> tuple[int, str]:
    return bid.sign * bid.price, bid.id


def share(bids: tuple[Bid, ...], mw: int) -> dict[str, int]:
    """Splits a volume over bids that go together: each gets its least, and the rest fills them in turn."""
    shares, left = {}, mw - sum(bid.least for bid in bids)
    for bid in bids:
        extra = min(left, bid.mw - bid.least)
        shares[bid.id] = bid.least + extra
        left -= extra
    return shares


def megawatts(tenths: int) -> str:
    return written(Fraction(tenths, PER_MW))


def per_mwh(cents: int) -> str:
    return written(Fraction(cents, PER_EURO))


@lru_cache(maxsize=2**15)
def _scaled(text: str, per: int) -> int | Fraction | None:
    if not DECIMAL.fullmatch(text):
        return None
    whole, _, part = text.partition(".")
    if (whole.removeprefix("-") + part).isdigit() and not per % 10 ** len(
        part
    ):  # the usual form, without a slow Fraction
        return int(whole + part) * (per // 10 ** len(part))
    number = Fraction(text) * per
    return number.numerator if number.denominator == 1 else number


def scaled(fields: Fields, key: str, per: int, default: str | None = None) -> int | Fraction | None:
    """A decimal of either sign, times `per`."""
    value = fields.get(key, default)
    number = _scaled(value, per) if isinstance(value, str) else None
    if number is None and value is not None:
        fields.fault(key, NO_DECIMAL, value=shown(value))
    return number


def steps(fields: Fields, key: str, per: int, default: str | None = None, *, signed: bool = False) -> int | None:
    """A decimal as a whole number of steps of 1/`per`."""
    number = scaled(fields, key, per, default)
    if number is None:
        return None
    if not isinstance(number, int):
        fields.fault(key, OFF_STEP, value=fields.data[key], step=written(Fraction(1, per)))
    elif number < 0 and not signed:
        fields.fault(key, NEGATIVE, value=fields.data[key])
    else:
        return number
    return None


def _bounded(fields: Fields, key: str, per: int, default: str | None = None, *, signed: bool = False) -> int | None:
    text = fields.data.get(key)
    usual = _scaled(text, per) if type(text) is str else None
    if type(usual) is int and 0 <= (abs(usual) if signed else usual) <= LARGEST * per:
        return usual  # a shortcut, since a quarter may hold tens of thousands of numbers
    number = steps(fields, key, per, default, signed=signed)
    if number is not None and abs(number) > LARGEST * per:
        message = gettext_noop("%(place)s: %(value)s is further from zero than the limit of %(limit)s")
        fields.fault(key, message, value=fields.data[key], limit=LARGEST)
        return None
    return number


def _flag(fields: Fields, key: str, default: bool) -> bool:
    value = fields.get(key, default)
    if not isinstance(value, bool):
        fields.fault(key, gettext_noop("%(place)s: must be true or false, not %(value)s"), value=shown(value))
    return value is True


def breach(fields: Fields, key: str, article: str, message: str, **args: object) -> None:
    """A fault against the terms, not only of form."""
    fields.fault(key, message, **args)
    fault = fields.faults.pop()
    fields.faults.append(Refusal(fault.message, fault.args, article, subject=fault.subject))


REPEATED = gettext_noop("%(place)s: is listed twice")


def read_case(data: Any) -> Case:
    """Raises Refused with every fault."""
    faults: list[Refusal] = []
    top = Fields(data, "case", faults)
    top.choice("market", ("activation",))
    if start := top.text("start"):
        try:
            datetime.fromisoformat(start)
        except ValueError:
            top.fault("start", gettext_noop("%(place)s: %(value)s is not an ISO 8601 time"), value=shown(start))
    direct = top.choice("process", PROCESSES) == "direct"
    zones = _zones(top)
    if direct and len({zone.need > 0 for zone in zones.values() if zone.need}) > 1:
        top.fault("zones", gettext_noop("%(place)s: a direct run cannot have both upward and downward needs"))
    atc = _borders(top, zones)
    bids, groups = _bids(top, zones)
    history = [
        Activation(
            row.text("bid"),
            row.text("link") if row.has("link") else "",
            row.integer("ago", 1, LONGEST),
            row.choice("process", PROCESSES),
        )
        for row in top.rows("history", optional=True)
    ]
    refuse_any(faults)
    return Case(direct, zones, atc, bids, groups, history)


def _zones(top: Fields) -> dict[str, Zone]:
    zones = {}
    for row in top.rows("zones"):
        name = row.text("id")
        need = _bounded(row, "need", PER_MW, signed=True)
        day_ahead = _bounded(row, "day_ahead", PER_EURO, signed=True)
        if name in zones:
            row.fault("id", REPEATED)
        elif name:
            zones[name] = Zone(need or 0, day_ahead or 0)
    return dict(sorted(zones.items()))


def _borders(top: Fields, zones: dict[str, Zone]) -> dict[tuple[str, str], int]:
    atc = {}
    for row in top.rows("borders", optional=True):
        border = row.choice("from", zones), row.choice("to", zones)
        size = steps(row, "atc", PER_MW)
        if border in atc:
            row.fault("", REPEATED)
        elif all(border):
            if border[0] == border[1]:
                row.fault("to", gettext_noop("%(place)s: a border must join two different zones"))
            atc[border] = size or 0
    return dict(sorted(atc.items()))


def _bids(top: Fields, zones: dict[str, Zone]) -> tuple[dict[str, Bid], dict[tuple[str, str], tuple[Bid, ...]]]:
    bids: dict[str, Bid] = {}
    members = defaultdict(list)
    for row in top.rows("bids"):
        bid = _bid(row, zones)
        if bid.group and row.sound:
            members[bid.group].append(bid)
        if bid.id in bids:
            row.fault("id", REPEATED)
        elif bid.id:
            bids[bid.id] = bid
    groups = {group: tuple(sorted(members[group], key=merit)) for group in sorted(members)}
    for group, its_bids in groups.items():
        for message in _group_faults(group[0], its_bids):
            args = {"kind": group[0], "group": shown(group[1])}
            top.faults.append(Refusal(message, args, GROUP_ARTICLES[group[0]], subject=its_bids[0].id))
    return {name: bids[name] for name in sorted(bids)}, groups


def _bid(row: Fields, zones: dict[str, Zone]) -> Bid:
    data = row.data
    name, zone, direction = row.text("id"), row.choice("zone", zones), row.choice("direction", SIGNS)
    mw, price = _bounded(row, "mw", PER_MW), _bounded(row, "price", PER_EURO, signed=True)
    min_mw = _bounded(row, "min_mw", PER_MW, "0") if "min_mw" in data else 0
    if mw == 0:
        row.fault("mw", gettext_noop("%(place)s: must be above 0"))
    elif mw and min_mw and min_mw > mw:
        breach(row, "min_mw", "62(7)(c)", gettext_noop("%(place)s: is above the bid's mw"))

    group = None
    for kind in GROUP_ARTICLES:
        if data.get(kind) is not None:
            if group:
                breach(row, kind, "62(9)", gettext_noop("%(place)s: a bid can be in one group only"))
            group = kind, row.text(kind)
    link = row.text("link") if data.get("link") is not None else ""
    return Bid(
        name,
        zone,
        SIGNS.get(direction, 0),
        mw or 0,
        min_mw or 0,
        price or 0,
        "direct" not in data or _flag(row, "direct", True),
        "blocked" in data and _flag(row, "blocked", False),
        group,
        link,
        _quarters(row, "max_quarters") if "max_quarters" in data else 0,
        _quarters(row, "rest_quarters") if "rest_quarters" in data else 0,
        _conditions(row, grouped=bool(group)) if "conditions" in data else (),
    )


def _quarters(row: Fields, key: str) -> int:
    if not row.has(key):
        return 0
    if not row.has("link"):
        breach(row, key, "62(10)", gettext_noop("%(place)s: needs a technical link"))
    return row.integer(key, 1, LONGEST)


def _conditions(row: Fields, *, grouped: bool) -> tuple[tuple[str, str], ...]:
    found = []
    for n, item in enumerate(row.items("conditions", optional=True)):
        condition = Fields(item, f"{row.place}, conditions[{n}]", row.faults, row.subject)
        found.append((condition.text("bid"), condition.choice("code", CODES)))
    if found and grouped:
        breach(row, "conditions", "62(11)(a)", gettext_noop("%(place)s: a member of a group cannot have conditions"))
    if len({code in BARRING for _, code in found if code}) > 1:
        breach(row, "conditions", "62(11)(a)", gettext_noop("%(place)s: codes A55-A60 cannot be mixed with A67-A72"))
    return tuple(found)


def _group_faults(kind: str, members: tuple[Bid, ...]) -> list[str]:
    zones, signs, prices = (len(set(map(attrgetter(key), members))) for key in ("zone", "sign", "price"))
    checks = {
        gettext_noop("%(kind)s group %(group)s: has bids in several zones"): zones > 1,
        gettext_noop("%(kind)s group %(group)s: has both directions"): kind != "exclusive" and signs > 1,
        gettext_noop("%(kind)s group %(group)s: repeats a price"): kind == "multipart" and prices < len(members),
        gettext_noop("%(kind)s group %(group)s: has several prices"): kind == "inclusive" and prices > 1,
    }
    return [message for message, broken in checks.items() if broken]
