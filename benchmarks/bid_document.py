"""A made-up ReserveBid document of 4,000 energy bids."""

from datetime import date, datetime
from decimal import Decimal
from hashlib import sha256
from random import Random
from uuid import UUID

from portal.rules.markettime import QUARTER, day_period, quarters

BIDS = 4000
DAY = date(2026, 11, 4)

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
    <registeredResource.mRID codingScheme="NNO">{group}</registeredResource.mRID>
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
    return UUID(bytes=sha256(repr(about).encode()).digest()[:16], version=4)


def document(*, mixed: bool, version: int = 0, seed: int | None = None, group: str = "NOKG90901") -> bytes:
    """42 bids in most quarters. If `mixed`, half are technically linked and the rest are in groups of two."""
    starts, roll, day = quarters(DAY), Random(version if seed is None else seed), day_period(DAY)
    parts = [HEADER.format(id=uuid(mixed, version, group), interval=interval(day.start, day.end))]
    for n in range(BIDS):
        column, start = n // len(starts), starts[n % len(starts)]
        sign = 1 if column // 8 % 2 else -1
        name = ("linkedBids", "exclusiveBids", "linkedBids", "multipartBid")[column // 2 % 4] + "Identification"
        shared = uuid(column, group) if name.startswith("linked") else uuid(column // 2, start, group)
        parts.append(
            BID.format(
                id=uuid("bid", n, group),
                group=group,
                joined=f"<{name}>{shared}</{name}>" if mixed else "",
                direction="A01" if sign > 0 else "A02",
                interval=interval(start, start + QUARTER),
                mw=roll.randint(5, 40),
                price=40 + sign * (1 + 3 * column + Decimal(roll.randrange(300)) / 100),
            )
        )
    return "".join([*parts, "</ReserveBid_MarketDocument>"]).encode()
