"""What a back office meets: collateral, days that are settled again, and requests for staff to answer."""

from datetime import date, datetime, time
from decimal import Decimal

from markets.obligations import ledger
from portal.rules.markettime import DAY, HOUR, day_of, day_period
from portal.rules.products import Product
from qualification.models import StationGroup
from sandbox import parties
from sandbox.parts.capacity import players
from sandbox.simulation import every_day, try_send
from settlement.collateral import requirements, services
from settlement.collateral.models import Posting
from settlement.disputes.models import Dispute
from settlement.disputes.services import dispute_line
from settlement.models import Line

THURSDAY = 3
AMPLE, MEAGRE, ASKED_BACK = Decimal(4_000_000), Decimal(500_000), Decimal(100_000)


def seed(at: datetime) -> None:
    """Every BRP has collateral, and Elvekraft's falls short once it has traded for a week."""
    staff, (meagre, _group) = parties.staff(), parties.PROVIDERS["elvekraft"]
    for party in staff.participants().exclude(brp_since=None):
        form, amount = (Posting.Form.CASH, MEAGRE) if party.code == meagre else (Posting.Form.GUARANTEE, AMPLE)
        services.post(party=party, form=form, amount=amount, reference="Demo Bank", last_day=None, by=staff, at=at)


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
    brps = parties.staff().participants()
    requirements.recalculate(brps, at=at)
    fjellkraft = brps.get(code=parties.PROVIDERS["fjellkraft"][0])
    if requirements.standing_of(fjellkraft, day_of(at)).excess >= ASKED_BACK:
        services.ask_release(amount=ASKED_BACK, by=parties.acting_for(fjellkraft), at=at)

    code, _group = parties.PROVIDERS["elvekraft"]
    if line := Line.objects.filter(party__code=code, until=None, amount__lt=0).order_by("-day", "amount").first():
        reason = "Our own log does not agree with this quantity. Please check the figures behind it."
        dispute_line(line=line, ground=Dispute.Ground.ERROR, reason=reason, by=parties.acting_for(line.party), at=at)


every_day("sandbox-late-reports", time(12), _late_reports)
