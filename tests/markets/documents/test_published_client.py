"""The published client `nexa-mfrr-nordic-eam` writes the bids, and the portal takes them as they are."""

from decimal import Decimal as D

from nexa_mfrr_eam import (
    TSO,
    Bid,
    BiddingZone,
    BidDocument,
    Direction,
    MarketProductType,
    MultipartGroup,
    SchemaVersion,
    TechnicalLink,
)

from markets.documents.rules.reading import read_document
from tests.markets.documents.software import FJELL, Software

DIRECT = MarketProductType.SCHEDULED_AND_DIRECT


def document(bids, **how):
    return BidDocument(tso=TSO.STATNETT).sender(FJELL, "A10").add_bids(bids).build().to_xml(**how)


def simple(mw, price):
    bid = Bid.up(volume_mw=mw, price_eur=price).divisible(min_volume_mw=5).for_mtu("2026-11-04T09:00Z")
    return bid.resource("NOKG90901", "NNO").bidding_zone(BiddingZone.NO2).product_type(DIRECT)


def test_bids_from_the_published_client_are_ordered_and_paid(market):
    steps = MultipartGroup(bidding_zone=BiddingZone.NO2).direction(Direction.UP).for_mtu("2026-11-04T09:00Z")
    steps = steps.resource("NOKG90901", "NNO").product_type(DIRECT)
    low, high = steps.add_component(volume_mw=20, price_eur=50).add_component(volume_mw=15, price_eur=120).build()
    battery = TechnicalLink(bidding_zone=BiddingZone.NO2).resource("NOKG90901", "NNO").max_duration(30).resting_time(30)
    for start in ("2026-11-04T09:00Z", "2026-11-04T09:15Z"):
        battery = battery.add_mtu(mtu=start, direction=Direction.DOWN, volume_mw=10, price_eur=20, product_type=DIRECT)
    single, too_cheap = simple(50, 99).build(), simple(10, 40).build()
    mine = Software(market.world)
    market.autopilot(orders=False)

    assert list(mine.send(document([single, too_cheap])).rejected) == [too_cheap.mrid]
    assert mine.send(document([single, low, high])).accepted
    assert mine.send(document(battery.build(), schema_version=SchemaVersion.V72)).accepted
    assert mine.send(document([simple(50, 85.5).with_mrid(single.mrid).build()])).accepted
    assert len(mine.bids()) == 5

    market.need(48)
    market.move("09:53")
    [order] = mine.fetch()
    assert {line.ref: line.mw for line in read_document(order).lines} == {low.mrid: 20, single.mrid: 28}
    assert mine.answer(order).accepted
    market.move("2026-11-05T09:00")
    paid = [D(line["amount"]) for line in market.world.report("fjellkraft") if line["kind"] == "energy"]
    assert sum(paid) == 1026  # 12 MWh at 85.50
