"""A provider's software learns its obligations from its mailbox."""

from decimal import Decimal as D

from markets.documents.rules.acknowledgement import write_acknowledgement
from markets.documents.rules.codes import STATNETT
from markets.documents.rules.header import Envelope, Header
from markets.oversight.models import PriceHold
from tests.capacity_tables import DAY, GATE, bid, place, want
from tests.markets.documents.software import ELVE, FJELL, Software, parsed, texts
from tests.markets.staff_desk import auction, do, hours, result


def told(software):
    """For each document: its revision, and each hour's bid, station group, MW and price."""
    found = []
    for root in map(parsed, software.fetch()):
        rows = [
            (
                "".join(texts(series, "bid_Original_MarketDocument.bid_BidTimeSeries.mRID")),
                *texts(series, "registeredResource.mRID"),
                *map(D, texts(period, "Point/quantity") + texts(period, "Point/price.amount")),
            )
            for series in root.iterfind("{*}TimeSeries")
            for period in series.iterfind("{*}Period")
        ]
        assert texts(root, "process.processType") + texts(root, "reserveBid_Period.timeInterval/end") == [
            "A47",
            f"{DAY}T23:00Z",
        ]
        found.append((int(*texts(root, "revisionNumber")), rows))
    return found


def auctioned(world):
    place(world, bid("cheap", 20, 4, hours=(10, 11)), bid("marginal", 20, 6, hours=(10, 11), min_mw=1))
    place(world, bid("dear", 20, 9, hours=(10, 11)), user="elvekraft")
    want(world, 30, hours=(10, 11))
    world.move(GATE)
    return Software(world), Software(world, "elvekraft")


WON = [("cheap", "NOKG90901", 20, 6), ("marginal", "NOKG90901", 10, 6)]


def test_each_bidder_is_told_after_the_auction_and_each_side_after_a_transfer(world):
    fjell, elve = auctioned(world)
    assert (told(fjell), told(elve)) == ([(1, WON)], [(1, [])])
    row = f"t,mFRR,up,NOKG90901,NOKG90902,{DAY}T10:00,{DAY}T11:00,30"
    world.store("fjellkraft", "transfers", f"id,product,direction,from_group,to_group,start,end,mw\n{row}")
    elve.api.post(elve.api.get("/api/v1/transfers/").json()["results"][0]["url"] + "accept/")
    world.move(GATE)  # the clock stands still
    assert told(fjell) == [(2, [("cheap", "NOKG90901", 0, 6), ("marginal", "NOKG90901", 0, 6)])]
    assert told(elve) == [(2, [("", "NOKG90902", 30)])]  # neither the winner's bids nor its price
    world.move("2026-11-03T09:00")
    assert told(fjell) == told(elve) == []


def test_a_withdrawal_a_republication_and_a_corrected_price_each_give_a_new_revision(world):
    fjell, _elve = auctioned(world)
    do(world, "withdraw-result", result())
    world.move("2026-11-03T08:00")
    do(world, "clear-by-hand", auction())
    world.move("2026-11-03T08:30")
    assert told(fjell) == [(1, WON), (2, []), (3, WON)]
    do(world, "price-hold-new", price="mFRR", zone="NO2", direction="up", **hours(10, 11))
    do(world, "price-hold", PriceHold.objects.get().pk, corrected_to="7")
    world.move("2026-11-03T09:00")
    assert told(fjell) == [(4, [("cheap", "NOKG90901", 20, 7), ("marginal", "NOKG90901", 10, 7)])]


def test_an_agent_that_bids_gets_the_results_and_can_acknowledge_them(world):
    world.browser("fjellkraft").post("/agents/new/", {"code": ELVE, "rights": ["bid"]})
    auctioned(world)
    agent = Software(world, "elvekraft", FJELL)
    root = parsed(agent.api.get("/api/v1/documents/next/", agent.query).content)
    assert texts(root, "TimeSeries/Period/Point/quantity") == ["20", "10"]
    envelope = Envelope(id="thanks", at=world.now, provider=STATNETT, tso=FJELL)  # the other way round
    thanks = write_acknowledgement(envelope, Header(id=texts(root, "mRID")[0]), [])
    assert agent.api.post("/api/v1/documents/", thanks, content_type="application/xml").status_code == 204
    assert agent.fetch() == []
