"""A ReserveBid document of 4,000 energy bids through the API, against lxml's parse plus `bulk_create` of its rows."""

from datetime import date, datetime, time
from decimal import Decimal
from random import Random
from uuid import UUID

from lxml import etree

from benchmarks.database import TIMER, best_of, peak_megabytes, scratch
from portal.rules.markettime import QUARTER, day_period, legal, quarters

BIDS = 4000
DAY = date(2026, 11, 4)
RUNS = 7
TARGET = 4

HEADER = """<?xml version="1.0" encoding="UTF-8"?>
<ReserveBid_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-7:reservebiddocument:7:4">
  <mRID>{id}</mRID>
  <revisionNumber>1</revisionNumber>
  <type>A37</type>
  <process.processType>A47</process.processType>
  <sender_MarketParticipant.mRID codingScheme="A10">9999909919920</sender_MarketParticipant.mRID>
  <sender_MarketParticipant.marketRole.type>A46</sender_MarketParticipant.marketRole.type>
  <receiver_MarketParticipant.mRID codingScheme="A01">10X1001A1001A38Y</receiver_MarketParticipant.mRID>
  <receiver_MarketParticipant.marketRole.type>A34</receiver_MarketParticipant.marketRole.type>
  <createdDateTime>2026-11-03T13:00:00Z</createdDateTime>
  <reserveBid_Period.timeInterval>{interval}</reserveBid_Period.timeInterval>
  <domain.mRID codingScheme="A01">10YNO-0--------C</domain.mRID>
"""
BID = """  <Bid_TimeSeries>
    <mRID>{id}</mRID>
    <auction.mRID>MFRR_ENERGY_ACTIVATION_MARKET</auction.mRID>
    <businessType>B74</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10Y1001A1001A91G</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">10YNO-2--------T</connecting_Domain.mRID>
    <quantity_Measurement_Unit.name>MAW</quantity_Measurement_Unit.name>
    <currency_Unit.name>EUR</currency_Unit.name>
    <divisible>A01</divisible>{joined}
    <status><value>A06</value></status>
    <registeredResource.mRID codingScheme="NNO">NOKG90901</registeredResource.mRID>
    <flowDirection.direction>{direction}</flowDirection.direction>
    <energyPrice_Measurement_Unit.name>MWH</energyPrice_Measurement_Unit.name>
    <standard_MarketProduct.marketProductType>A07</standard_MarketProduct.marketProductType>
    <Period>
      <timeInterval>{interval}</timeInterval>
      <resolution>PT15M</resolution>
      <Point>
        <position>1</position>
        <quantity.quantity>{mw}</quantity.quantity>
        <minimum_Quantity.quantity>1</minimum_Quantity.quantity>
        <energy_Price.amount>{price}</energy_Price.amount>
      </Point>
    </Period>
  </Bid_TimeSeries>
"""


def interval(start: datetime, end: datetime) -> str:
    return f"<start>{start:%Y-%m-%dT%H:%MZ}</start><end>{end:%Y-%m-%dT%H:%MZ}</end>"


def uuid(*about: object) -> UUID:
    return UUID(int=Random(repr(about)).getrandbits(128), version=4)


def document(*, mixed: bool, version: int = 0) -> bytes:
    """42 bids in most quarters. If `mixed`, half are technically linked and the rest are in groups of two."""
    starts, roll, day = quarters(DAY), Random(version), day_period(DAY)
    parts = [HEADER.format(id=uuid(mixed, version), interval=interval(day.start, day.end))]
    for n in range(BIDS):
        column, start = n // len(starts), starts[n % len(starts)]
        sign = 1 if column // 8 % 2 else -1
        name = ("linkedBids", "exclusiveBids", "linkedBids", "multipartBid")[column // 2 % 4] + "Identification"
        shared = uuid(column) if name.startswith("linked") else uuid(column // 2, start)
        parts.append(
            BID.format(
                id=uuid("bid", n),
                joined=f"<{name}>{shared}</{name}>" if mixed else "",
                direction="A01" if sign > 0 else "A02",
                interval=interval(start, start + QUARTER),
                mw=roll.randint(5, 40),
                price=40 + sign * (1 + 3 * column + Decimal(roll.randrange(300)) / 100),
            )
        )
    return "".join([*parts, "</ReserveBid_MarketDocument>"]).encode()


def measure(name: str, body: bytes, token: str, earlier: bytes | None = None) -> str:
    from django.db import transaction
    from django.test import Client

    from markets.activation.models import EnergyBid

    client = Client(SERVER_NAME="localhost", headers={"Authorization": f"Token {token}"})

    def post(data: bytes = body) -> None:
        response = client.post("/api/v1/documents/", data, content_type="application/xml")
        assert b"<code>A01</code>" in response.content, response.content[:3000]

    with transaction.atomic():
        post()
        rows = list(EnergyBid.objects.values())
        transaction.set_rollback(True)
    assert len(rows) == BIDS

    def plain() -> None:
        etree.fromstring(body)
        EnergyBid.objects.bulk_create(EnergyBid(**row) for row in rows)

    baseline = best_of(RUNS, plain, TIMER)
    with transaction.atomic():
        if earlier:
            post(earlier)
        ours = best_of(RUNS, post, TIMER)
        transaction.set_rollback(True)
    verdict = "met" if ours <= TARGET * baseline else "MISSED"
    return f"| {name} | {baseline:.2f} s | {ours:.2f} s | {ours / baseline:.1f} | {TARGET}, {verdict} |"


def main() -> None:
    with scratch() as database:
        from markets.prices.models import DayAheadPrice
        from portal.access import actors_of
        from portal.accounts import tokens
        from portal.models import User
        from sandbox.creation import create_empty

        at = legal(date(2026, 11, 3), time(14))
        create_empty(at=at)
        DayAheadPrice.objects.bulk_create(DayAheadPrice(zone="NO2", start=start, price=40) for start in quarters(DAY))
        token = tokens.create(name="bench", by=actors_of(User.objects.get(username="fjellkraft"))[0], at=at)
        print(f"{BIDS} bids on {database}, the best of {RUNS} runs\n")
        print("| document | parse and bulk_create | check, store and acknowledge | times | target |")
        print("|---|---|---|---|---|")
        print(measure("simple bids", document(mixed=False), token), flush=True)
        print(measure("groups and links", mixed := document(mixed=True), token), flush=True)
        print(measure("an update of all of those", document(mixed=True, version=1), token, earlier=mixed))
        print(f"\nPeak memory: {peak_megabytes()} MB")


if __name__ == "__main__":
    main()
