"""What staff enter: demand, exchange rates, the measured frequency and regulating prices."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop

from markets.fcr import book
from markets.fcr.models import AuctionHour, EnergyPrice, Frequency, Rate
from markets.fcr.rules.equations import mean_hz
from markets.fcr.rules.terms import GATES
from portal.access import Actor
from portal.history import audit, changes
from portal.imports import Stored
from portal.models import Role
from portal.reading import Row, Table
from portal.rules.markettime import QUARTER, Period, day_of, floor, label
from portal.rules.products import Fcr
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.storage import bulk

LOADERS = frozenset({Role.MARKET, Role.SETTLEMENT})
DEMANDED = audit.Event("fcr.demand.set", gettext_noop("Set %(hours)s hours of FCR demand"))


@transaction.atomic
def demand(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    by.require({Role.MARKET})
    keys = [(day_of(row["start"]), row["auction"], row["product"]) for row in rows]
    auctions, faults = book.lock(keys), {}
    for key, row in zip(keys, rows, strict=True):
        if auctions[key].closed or at >= book.window(key[1], key[0]).end:
            message = gettext_noop("The %(auction)s auction for %(day)s has closed, so its demand cannot change")
            faults[row.number] = Refusal(message, {"auction": key[1], "day": key[0]}, GATES, row.number, "mw")
    refuse_any(faults.values())
    values = ((auctions[key].pk, row["start"], row["mw"]) for key, row in zip(keys, rows, strict=True))
    bulk.insert(AuctionHour, ("auction", "start", "demand"), values, replace_on=("auction", "start"))
    DEMANDED.record(by=by, at=at, data={"hours": len(rows)})
    url = f"{reverse('fcr-demand')}?day={min(keys)[0]}" if keys else ""
    return Stored(gettext("%(count)s hours of demand") % {"count": len(rows)}, url)


def rates(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    """An auction or a buy-back keeps the rate that it was made with."""
    by.require(LOADERS)
    bulk.insert(Rate, ("day", "sek_per_eur"), ((row["day"], row["rate"]) for row in rows), replace_on=("day",))
    return Stored(gettext("%(count)s daily rates") % {"count": len(rows)}, reverse("fcr-auctions"))


@transaction.atomic
def frequency(*, table: Table, by: Actor, at: datetime) -> Stored:
    """Each quarter in the table is replaced whole."""
    by.require(LOADERS)
    message = gettext_noop("%(time)s has not come yet, so it cannot have been measured")
    table = table.by_period()
    for number, start in zip(table.numbers, table["start"], strict=True):
        if start > at:
            raise Refused(Refusal(message, {"time": label(start)}, row=number, column="start"))
    origin, samples_in = floor(at, QUARTER), defaultdict(list)
    for start, hz in table.cells("start", "hz"):
        samples_in[(start - origin) // QUARTER].append(hz)
    quarters = {origin + n * QUARTER: samples for n, samples in samples_in.items()}
    means = ((start, *(mean_hz(samples, band) for band in (None, *Fcr))) for start, samples in quarters.items())
    bulk.insert(Frequency, ("start", "hz", "n", "d_up", "d_down"), means, replace_on=("start",))
    changes.touch(map(day_of, quarters), gettext_noop("Measured frequency"), at=at)
    usual = sorted(map(len, quarters.values()))[len(quarters) // 2]
    troubles = {
        gettext_noop("Quarters without a value: %(count)s, starting with %(time)s"): [
            start for start in Period(min(quarters), max(quarters)).starts(QUARTER) if start not in quarters
        ],
        gettext_noop("Quarters that lack over a tenth of their samples: %(count)s, starting with %(time)s"): sorted(
            start for start, samples in quarters.items() if 10 * len(samples) < 9 * usual
        ),
    }
    return Stored(
        gettext("the mean frequency of %(count)s quarters") % {"count": len(quarters)},
        f"{reverse('fcr-daily')}?day={day_of(max(quarters))}",
        [Refusal(text, {"count": len(bad), "time": label(bad[0])}) for text, bad in troubles.items() if bad],
    )


@transaction.atomic
def prices(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    by.require(LOADERS)
    message = gettext_noop("The upward price cannot be below the downward price")
    wrong = {row.number for row in rows if row["up_price"] < row["down_price"]}
    refuse_any(Refusal(message, row=number, column="up_price") for number in sorted(wrong))
    values = ((row["start"], row["zone"], row["up_price"], row["down_price"]) for row in rows)
    bulk.insert(EnergyPrice, ("start", "zone", "up", "down"), values, replace_on=("start", "zone"))
    changes.touch((day_of(row["start"]) for row in rows), gettext_noop("Regulating prices for FCR-N"), at=at)
    return Stored(gettext("%(count)s hourly prices") % {"count": len(rows)})
