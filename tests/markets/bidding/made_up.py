"""A product that the portal has never heard of: an hourly reserve, paid as bid. One registration is all it takes."""

from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal

from django.db import models
from django.urls import reverse

from markets.bidding import auctions
from markets.bidding.hourly import HourlyMarket, slots_of
from markets.bidding.models import Version, reason
from markets.bidding.pages import BLOCK, GridPage
from markets.bidding.rules.changes import Change
from markets.bidding.rules.hourly import HourlyOffer, largest
from markets.bidding.statuses import status
from markets.obligations import ledger
from markets.obligations.models import Obligation
from portal.fields import ExactField
from portal.reading import Column, Layout, choice, direction, number, text, yes_no
from portal.rules.markettime import DAY, HOUR, Period, hours, iso, legal
from portal.rules.numbers import plain
from qualification.models import StationGroup

PRODUCT, DEMAND_MW = "Spin", "30"


def window(day):
    return Period(legal(day - 7 * DAY), legal(day - DAY, time(12)))


class Round(models.Model):
    day = models.DateField(unique=True)
    closed = models.BooleanField(default=False)
    published = models.BooleanField(default=False)

    class Meta:
        app_label = "made_up"

    @classmethod
    def lock(cls, day):
        return cls.objects.select_for_update().get_or_create(day=day)[0]


class SpinBid(Version):
    day = models.DateField()
    product = models.CharField(max_length=12)
    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="+")
    direction = models.CharField(max_length=4)
    block = models.BooleanField()

    class Meta:
        app_label = "made_up"

    def get_absolute_url(self):
        return reverse("bid", args=["spin", self.pk])


class SpinHour(models.Model):
    bid = models.ForeignKey(SpinBid, models.PROTECT, related_name="hours")
    start = models.DateTimeField()
    mw = ExactField(places=1)
    price = ExactField(places=2)
    accepted_mw = ExactField(places=1, null=True)

    class Meta:
        app_label = "made_up"


@dataclass(slots=True)
class Offer(HourlyOffer):
    station_group: str
    direction: str


class Page(GridPage):
    def attributes(self):
        return [BLOCK]


@dataclass
class SpinAuction(auctions.Auction):
    day: date

    def gate(self):
        return window(self.day).end

    def lock(self):
        return Round.lock(self.day).published

    def close(self, at):
        Round.objects.filter(day=self.day).update(closed=True)

    def inputs(self):
        return list(SpinBid.objects.filter(day=self.day, ended_at=None).order_by("received_at", "pk"))

    def solve(self):
        starts, pairs = hours(self.day), SPIN.with_offers(SpinBid.objects.filter(day=self.day, ended_at=None))
        parts = {f"{bid.pk}/{slots[0].row}": (bid, slots) for bid, offer in pairs for slots in offer.parts()}
        case = {"market": "capacity", "product": PRODUCT, "day": str(self.day), "hours": len(starts), "step": "1"}
        case |= {"pricing": "pay-as-bid", "zones": ["NO2"]}
        case["demand"] = [{"zone": "NO2", "direction": "up", "start": 10, "end": 12, "mw": DEMAND_MW}]
        case["bids"] = [
            auctions.case_bid(key, slots, starts.index(slots[0].start), zone="NO2", direction=bid.direction)
            for key, (bid, slots) in parts.items()
        ]
        return parts, auctions.clear(case)

    def publish(self, solved, at):
        (parts, result), won = solved, []
        for key, (bid, slots) in parts.items():
            mw = Decimal(result["accepted"].get(key, 0))
            SpinHour.objects.filter(pk__in=[slot.row for slot in slots]).update(accepted_mw=mw)
            place = {name: getattr(bid, name) for name in ("party", "product", "group", "direction", "day")}
            about = {"zone": "NO2", "article": "1", "origin": "spin", "bid": bid.ref, "url": bid.get_absolute_url()}
            won += [Obligation(**place, **about, start=slot.start, mw=mw, price=slot.price) for slot in slots if mw]
        ledger.award(won, at=at)
        Round.objects.filter(day=self.day).update(published=True)


class Spin(HourlyMarket):
    name, title, help, duty = "spin", "Spin bids", "Paid as bid.", "spin-auction"
    products, model, offer, page = (PRODUCT,), SpinBid, Offer, Page
    repeats = True
    layout = Layout(
        "spin-bids",
        (
            Column("id", text()),
            Column("product", choice([PRODUCT])),
            Column("station_group", text()),
            Column("direction", direction()),
            Column("mw", number(0, 0)),
            Column("price", number(2, 0)),
            Column("block", yes_no(), required=False, default=False),
        ),
        period=HOUR,
        key=("id",),
    )

    def with_offers(self, bids):
        slots = slots_of(bids)
        return [
            (bid, Offer(bid.ref, bid.day, PRODUCT, bid.group.code, bid.direction, block=bid.block, slots=slots[bid.pk]))
            for bid in bids.select_related("group").order_by("received_at", "pk")
        ]

    def fields(self, offers, sender):
        for offer in offers:
            own = {name: getattr(offer, name) for name in ("day", "product", "direction", "block")}
            yield own | {"group_id": sender.groups(offer.day)[offer.station_group].id}

    def review(self, offers, standing, sender):
        change = Change.of(offers, standing)
        for offer in offers:
            if Round.lock(offer.day).closed or sender.at not in window(offer.day):
                change.refusals.append(offer.refusal("The gate is closed", "", "start"))
            elif offer.station_group not in sender.groups(offer.day):
                change.refusals.append(offer.refusal("No such group", "", "station_group"))
        together = {}
        for offer in change.resulting():
            for slot in offer.slots:
                together.setdefault((offer.station_group, offer.direction, slot.start), []).append((offer, slot))
        for parts in together.values():
            if sum(slot.mw for _offer, slot in parts) > 1000:
                offer, slot = largest(parts)
                change.refusals.append(offer.refusal("Too much", "", "mw", slot))
        return change

    def lock_undecided(self, bids, at):
        return bids.filter(day__in=[day for day in sorted({bid.day for bid in bids}) if not Round.lock(day).published])

    def windows(self, day):
        return lambda row: window(day)

    def opens(self, day):
        return window(day).start

    def listed(self, day):
        bids = SpinBid.objects.filter(state__in=["standing", "removed"], **{"day": day} if day else {})
        return SpinHour.objects.filter(bid__in=bids).select_related("bid__group").order_by("pk")

    def as_json(self, rows):
        for hour in rows:
            bid = hour.bid
            yield {
                **{"id": bid.ref, "version": bid.version, "product": PRODUCT, "station_group": bid.group.code},
                **{"zone": "NO2", "direction": bid.direction, "start": iso(hour.start), "min_mw": "1"},
                **{"mw": plain(hour.mw), "price": plain(hour.price), "accepted_mw": plain(hour.accepted_mw or 0)},
                **{"status": status(bid.state, hour.mw, hour.accepted_mw), "reason": reason(bid.removal)},
                "block": "yes" if bid.block else "no",
            }

    def gates(self, since, until):
        return [
            (str(day), window(day).end) for day in Round.objects.filter(published=False).values_list("day", flat=True)
        ]

    def auction(self, key):
        return SpinAuction(date.fromisoformat(key))


SPIN = Spin()
MODELS = (Round, SpinBid, SpinHour)
