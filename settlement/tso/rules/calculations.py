"""`likevekt calc netting` and `likevekt calc exchange`."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from portal.management.calculations import Calculation
from portal.reading import Column, Layout, Row, Table, instant, number
from portal.rules.markettime import iso, label
from portal.rules.numbers import ZERO, money, plain
from portal.rules.refusals import Refusal, gettext_noop, refuse_any
from settlement.tso.rules import netting
from settlement.tso.rules.exchange import CONGESTION, HALF, Exchange, payments
from settlement.tso.rules.money import cite
from settlement.tso.rules.tables import NAME, PRICE, SHARE, VALUE_COLUMNS, position, region_faults

_START, _MWH = Column("start", instant()), number(9, 0)


def _position(row: Row) -> netting.Position:
    return position(row["tso"], row["import_mwh"], row["export_mwh"], row.values)


def _netting_faults(start: datetime, rows: list[Row]) -> Iterator[Refusal]:
    imported, exported = (sum(row[name] for row in rows) for name in ("import_mwh", "export_mwh"))
    if imported != exported:
        message = gettext_noop(
            "At %(start)s the imports add up to %(imported)s MWh and the exports to %(exported)s MWh. "
            "They must balance, so give every TSO's row"
        )
        args = {"start": label(start), "imported": plain(imported), "exported": plain(exported)}
        yield Refusal(message, args, cite("4(6)"), rows[0].number)
    for row in rows:
        yield from region_faults(row)
        for name in _position(row).lacking:
            message = gettext_noop("%(tso)s has a volume in this direction, and so needs a value for %(column)s")
            yield Refusal(message, {"tso": row["tso"], "column": name}, cite("8(4)(a)"), row.number, name)


def _netting(table: Table) -> Iterator[dict[str, str]]:
    periods: dict[datetime, list[Row]] = defaultdict(list)
    for row in table.periods():
        periods[row["start"]].append(row)
    refuse_any(fault for start, rows in periods.items() for fault in _netting_faults(start, rows))
    for start, rows in periods.items():
        for netted in netting.settle([_position(row) for row in rows]):
            yield {
                "start": iso(start),
                "tso": netted.position.tso,
                "price": money(netted.price),
                "pays": money(netted.pays),
                "initial_price": money(netted.initial_price),
                "article": netted.article,
            }


def _exchange_faults(row: Row) -> Iterator[Refusal]:
    if bool(row["owner"]) != (row["owner_share"] is not None):
        message = gettext_noop("Give both owner and owner_share, or neither")
        yield Refusal(message, {}, cite("7(4)"), row.number, "owner_share" if row["owner"] else "owner")
    elif (row["from_share"] or 0) + (row["owner_share"] or 0) > 1:
        message = gettext_noop("from_share and owner_share add up to more than 1")
        yield Refusal(message, {}, cite("7(3)"), row.number, "owner_share")


def _exchange_of(row: Row) -> Exchange:
    left = 1 - (row["owner_share"] or ZERO)
    first = left * HALF if row["from_share"] is None else row["from_share"]
    key = [(row["from_tso"], first), (row["to_tso"], left - first), (row["owner"], 1 - left)]
    figures = {name: row[name] for name in ("from_tso", "to_tso", "mwh", "from_price", "to_price")}
    return Exchange(**figures, key=key, requested_by=[row["requested_by"]] if row["requested_by"] else [])


def _exchange(table: Table) -> Iterator[dict[str, str]]:
    """Rows add up, since two TSOs can share several borders and products."""
    refuse_any(fault for row in table.rows for fault in _exchange_faults(row))
    pays: dict[tuple[datetime, str], Decimal] = defaultdict(Decimal)
    income: dict[tuple[datetime, str], Decimal] = defaultdict(Decimal)
    for row in table.rows:
        for payment in payments(_exchange_of(row)):
            pays[row["start"], payment.party] -= payment.amount
            if payment.kind == CONGESTION:
                income[row["start"], payment.party] += payment.amount
    for (start, tso), amount in sorted(pays.items(), key=lambda item: item[0][0]):
        yield {"start": iso(start), "tso": tso, "congestion_income": money(income[start, tso]), "pays": money(amount)}


NETTING = Calculation(
    Layout(
        "netting",
        (_START, Column("tso", NAME), Column("import_mwh", _MWH), Column("export_mwh", _MWH), *VALUE_COLUMNS),
        key=("tso", "start"),
    ),
    _netting,
)
EXCHANGE = Calculation(
    Layout(
        "exchange",
        (
            _START,
            Column("from_tso", NAME),
            Column("to_tso", NAME),
            Column("mwh", _MWH),
            Column("from_price", PRICE),
            Column("to_price", PRICE),
            Column("from_share", SHARE, False),
            Column("owner", NAME, False, ""),
            Column("owner_share", SHARE, False),
            Column("requested_by", NAME, False, ""),
        ),
    ),
    _exchange,
)
