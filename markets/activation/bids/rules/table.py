"""The `energy-bids` table, which also shapes JSON records and a form's cells."""

import re
from datetime import timedelta
from decimal import Decimal
from typing import Any

from markets.activation.bids.rules.offers import (
    AVAILABLE_IF,
    ID_LENGTH,
    LINK_LENGTH,
    UNAVAILABLE_IF,
    Condition,
    EnergyOffer,
)
from markets.bidding.rules.tables import BESIDE, TO_FILL
from portal.reading import Column, Layout, Parser, Table, choice, direction, number, register, text, yes_no, zone
from portal.reading.source import Cell, Spelling, bad_cell
from portal.rules.markettime import QUARTER
from portal.rules.numbers import ZERO, plain
from portal.rules.products import Direction, Product
from portal.rules.refusals import gettext_noop

_LIST = text(8 * (ID_LENGTH + 6))
_MINUTES = number(2, minimum=0, maximum=7 * 24 * 60)


def _conditions(cell: Cell, spelling: Spelling) -> str:
    """Kept as text, so that `read` prints it and a table can be exported and imported again."""
    links = []
    for part in _listed(_LIST.read(cell, spelling)):
        ref, _colon, code = (piece.strip() for piece in part.rpartition(":"))
        if not ref or code.upper() not in UNAVAILABLE_IF | AVAILABLE_IF:
            message = gettext_noop(
                "“%(value)s” is not a list of links such as b1:A55, b2:A56. The codes are A55-A60 and A67-A72."
            )
            raise bad_cell(message, cell)
        links.append(f"{ref}:{code.upper()}")
    return ", ".join(links)


def _whole_quarters(cell: Cell, spelling: Spelling) -> int:
    minutes = _MINUTES.read(cell, spelling)
    if minutes % 15:
        raise bad_cell(gettext_noop("“%(value)s” is not a multiple of 15 minutes."), cell)
    return int(minutes)


def _optional(name: str, parser: Parser, label: str, article: str, default: object = None) -> Column:
    return Column(name, parser, required=False, default=default, label=label, article=article)


_EXAMPLE = {"product": "mFRR", "station_group": "NOKG90901", "start": "2026-11-04 10:00", "end": "2026-11-04 11:00"}

# The numbers are read more finely than the terms allow, so that the refusal can cite the edition's own step.
ENERGY_BIDS = register(
    Layout(
        "energy-bids",
        (
            Column(
                "id",
                text(ID_LENGTH),
                label=gettext_noop("Your name for the bid. Sent again, it replaces that day's bid"),
            ),
            Column("product", choice((Product.MFRR, Product.MFRR_D)), label=gettext_noop("mFRR or mFRR-D")),
            Column(
                "station_group", text(ID_LENGTH), label=gettext_noop("The station group's code"), article="62(4)(f)"
            ),
            Column("direction", direction(), label=gettext_noop("up or down"), article="62(4)(c)"),
            Column("mw", number(6), label=gettext_noop("Whole MW; 0 withdraws the bid"), article="62(4)(a)"),
            Column("price", number(6), label=gettext_noop("EUR/MWh"), article="62(4)(b)"),
            _optional(
                "min_mw",
                number(6),
                gettext_noop("The least that may be activated; equal to mw if indivisible"),
                "62(7)(c)",
                ZERO,
            ),
            _optional("direct", yes_no(), gettext_noop("Open to direct activation; yes by default"), "62(5)(a)", True),
            _optional("zone", zone(), gettext_noop("If given, it must be the station group's zone"), "62(4)(f)"),
            _optional(
                "exclusive", text(ID_LENGTH), gettext_noop("A group of which at most one bid is activated"), "62(9)(a)"
            ),
            _optional(
                "multipart", text(ID_LENGTH), gettext_noop("A group that is activated in price order"), "62(9)(b)"
            ),
            _optional(
                "inclusive", text(ID_LENGTH), gettext_noop("A group of which all or none are activated"), "62(9)(c)"
            ),
            _optional(
                "link",
                text(LINK_LENGTH),
                gettext_noop("Technical link. The quarters of one bid are linked without it"),
                "62(11)(b)",
            ),
            _optional(
                "conditions",
                Parser(_conditions),
                gettext_noop("Conditional links to earlier bids, such as b1:A55, b2:A56"),
                "62(11)(a)",
            ),
            _optional(
                "max_duration",
                Parser(_whole_quarters, "number"),
                gettext_noop("Longest unbroken activation, in minutes"),
                "62(10)(b)",
            ),
            _optional(
                "rest",
                Parser(_whole_quarters, "number"),
                gettext_noop("Rest between activations, in minutes"),
                "62(10)(a)",
            ),
            _optional(
                "activation_time",
                _MINUTES,
                gettext_noop("Minutes to full activation, for faster mFRR and for mFRR-D"),
                "62(5)(c)",
            ),
            _optional(
                "period_shift",
                choice(("start", "end", "both", "no"), {"slutt": "end", "begge": "both", "nei": "no"}),
                gettext_noop("Open to period shift at the quarter's start, end or both"),
                "62(5)(b)",
            ),
            _optional("shift_only", yes_no(), gettext_noop("For period shift alone"), "62(5)(b)", False),
            _optional(
                "shift_links",
                _LIST,
                gettext_noop("No period shift if one of these bids ran the quarter before"),
                "62(11)(c)",
            ),
        ),
        period=QUARTER,
        key=("id",),
        to_fill=TO_FILL,
        beside=BESIDE,
        period_article="62(2)(d)",
        limit=150_000,  # each quarter is checked beside the one that it replaces
        examples=(
            {**_EXAMPLE, "id": "b1", "direction": "up", "mw": "40", "price": "85.5", "min_mw": "10"},
            {**_EXAMPLE, "id": "b2", "direction": "down", "mw": "25", "price": "12", "direct": "no"},
        ),
    )
)
_TRAITS = [
    name for name in ENERGY_BIDS.names if name not in ("id", "station_group", "start", "end", "mw", "min_mw", "price")
]


def offers_in(table: Table) -> list[EnergyOffer]:
    """One offer for each quarter of each row."""
    table = table.by_period()
    rows = table.cells("id", "station_group", "start", "mw", "min_mw", "price", "shift_only")
    return [
        EnergyOffer(
            ref=ref,
            station_group=code,
            start=start,
            mw=mw,
            min_mw=min_mw or (mw if shift_only else ZERO),
            price=price,
            row=number,
            **traits,
        )
        for (ref, code, start, mw, min_mw, price, shift_only), number, traits in zip(
            rows, table.numbers, table.derived(_traits, *_TRAITS), strict=True
        )
    ]


def _traits(*cells: Any) -> dict[str, Any]:
    """Without those that are at their default. Most rows share theirs."""
    row = dict(zip(_TRAITS, cells, strict=True))
    minutes: Decimal | None = row["activation_time"]
    given = {
        "product": Product(row["product"]),
        "direction": Direction(row["direction"]),
        **{name: row[name] for name in ("zone", "exclusive", "multipart", "inclusive", "link", "shift_only")},
        "conditions": tuple(Condition(*part.rsplit(":", 1)) for part in _listed(row["conditions"])),
        "shift_links": _listed(row["shift_links"]),
        "max_quarters": row["max_duration"] and row["max_duration"] // 15,
        "rest_quarters": row["rest"] and row["rest"] // 15,
        "shift_start": row["period_shift"] in ("start", "both"),
        "shift_end": row["period_shift"] in ("end", "both"),
    }
    return {name: value for name, value in given.items() if value} | {
        "direct": row["direct"] and not row["shift_only"],
        "activation_time": None if minutes is None else timedelta(seconds=round(minutes * 60)),
    }


def cells_of(offer: EnergyOffer) -> dict[str, str]:
    """An offer's optional columns, as a table would give them. What is left at its default is empty."""
    shift = {(True, True): "both", (True, False): "start", (False, True): "end"}
    seconds = offer.activation_time and round(offer.activation_time.total_seconds())
    return {
        "min_mw": plain(offer.min_mw) if offer.min_mw else "",
        "direct": "" if offer.direct else "no",
        "exclusive": offer.exclusive,
        "multipart": offer.multipart,
        "inclusive": offer.inclusive,
        "link": offer.link,
        "conditions": ", ".join(f"{ref}:{code}" for ref, code in offer.conditions),
        "max_duration": str(15 * offer.max_quarters) if offer.max_quarters else "",
        "rest": str(15 * offer.rest_quarters) if offer.rest_quarters else "",
        "activation_time": plain(round(Decimal(seconds) / 60, 2)) if seconds else "",
        "period_shift": shift.get((offer.shift_start, offer.shift_end), ""),
        "shift_only": "yes" if offer.shift_only else "",
        "shift_links": ", ".join(offer.shift_links),
    }


def _listed(cell: str | None) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, re.split("[,;]", cell)))) if cell else ()
