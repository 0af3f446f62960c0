"""What a back office meets: days that are settled again, and a dispute for staff to answer."""

from datetime import date, datetime, time

from markets.obligations import ledger
from portal.rules.markettime import DAY, HOUR, day_period
from portal.rules.products import Product
from qualification.models import StationGroup
from sandbox import parties
from sandbox.parts.capacity import players
from sandbox.simulation import every_day, try_send
from settlement.disputes.models import Dispute
from settlement.disputes.services import dispute_line
from settlement.models import Line

THURSDAY = 3


def _late_reports(today: date, at: datetime) -> None:
    """Once a week, each simulated provider finds that a unit was out for an hour two days ago."""
    day = today - 2 * DAY
    for party in players(day) if today.weekday() == THURSDAY else ():
        for held in ledger.holdings(day_period(day), product=Product.AFRR, carrier=party)[:1]:
            group = StationGroup.objects.get(pk=held.group_id)
            hour = {"start": held.start, "end": held.start + HOUR}
            record = {"station_group": group.code, "direction": held.direction, "mw": 0, **hour}
            try_send("availability", [record], by=parties.acting_for(party), at=at)


def finish(at: datetime) -> None:
    code, _group = parties.PROVIDERS["elvekraft"]
    if line := Line.objects.filter(party__code=code, until=None, amount__lt=0).order_by("-day", "amount").first():
        reason = "Our own log does not agree with this quantity. Please check the figures behind it."
        dispute_line(line=line, ground=Dispute.Ground.ERROR, reason=reason, by=parties.acting_for(line.party), at=at)


every_day("sandbox-late-reports", time(12), _late_reports)
