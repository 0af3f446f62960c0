"""From the gate to the result: closing, staff's departures from the merit order, and the awards (Art. 47, 50)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.bidding import auctions
from markets.disturbance.models import Decision, Ground, Tender, TenderBid
from markets.disturbance.tenders import dimensioning, stored
from markets.disturbance.tenders.proposal import Proposal, fingerprint, propose
from markets.disturbance.tenders.rules.entry import STEP
from markets.disturbance.tenders.rules.selection import GROUNDS, REJECTIONS
from markets.obligations import ledger
from markets.obligations.models import Obligation
from markets.outages.models import ZoneChange
from markets.staff import operators, require_operator
from portal.access import Actor
from portal.history import audit
from portal.messaging import notices
from portal.models import Role
from portal.rules.markettime import day_of, label
from portal.rules.numbers import ZERO, money, plain
from portal.rules.products import Product
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.scheduling import schedule

DEPARTED = audit.Event(
    "tender.departed", gettext_noop("Decided on bid %(bid)s in %(tender)s (%(ground)s, %(mw)s MW): %(reason)s")
)
PUBLISHED = audit.Event("tender.published", gettext_noop("Published the result of %(tender)s"))


def plan_gates(since: datetime, until: datetime) -> list[tuple[str, datetime]]:
    return list(Tender.objects.filter(closed=False, closes_at__lte=until).values_list("name", "closes_at"))


def plan_deadlines(since: datetime, until: datetime) -> list[tuple[str, datetime]]:
    waiting = Tender.objects.filter(published_at=None, binding_until__lte=until)
    return list(waiting.values_list("name", "binding_until"))


@dataclass
class TenderAuction(auctions.Auction[list[Proposal]]):
    """It is closed at the gate, and decided later, when staff have reviewed it."""

    tender: Tender
    by: Actor | None = None
    seen: str | None = None  # the fingerprint of the proposal that staff looked at

    def gate(self) -> datetime:
        return Tender.objects.get(pk=self.tender.pk).closes_at

    def lock(self) -> bool:
        self.tender = self.tender.lock()
        return self.tender.published_at is not None

    def close(self, at: datetime) -> None:
        name = self.tender.name
        if Tender.objects.filter(name=name, closed=False).update(closed=True):
            message = gettext_noop("%(tender)s has closed. Review its merit order before it is published at %(due)s")
            args, url = {"tender": name, "due": label(self.tender.binding_until)}, reverse("tender-review", args=[name])
            for tso in operators():
                notices.notify(
                    tso,
                    message,
                    args,
                    kind=notices.Kind.TENDER_CLOSED,
                    at=at,
                    url=url,
                    article="47(4)",
                    mail_to=[Role.MARKET],
                )

    def inputs(self) -> object:
        return fingerprint(propose(self.tender))

    def solve(self) -> list[Proposal]:
        proposals = propose(self.tender)
        for proposal in proposals:
            proposal.selection  # noqa: B018 (solved here, and kept)
        return proposals

    def publish(self, proposals: list[Proposal], at: datetime) -> None:
        tender, by = self.tender, self.by
        refuse_any(_undecidable(tender))
        if self.seen not in (None, fingerprint(proposals)):
            raise schedule.NotYet
        tender.published_at = at
        tender.save(update_fields=["published_at"])
        for proposal in proposals:
            _store(proposal)
        ledger.award(list(_obligations(tender, proposals, at)), at=at)
        _tell(tender, [bid for proposal in proposals for bid in proposal.bids], at)
        PUBLISHED.record(
            by=by, at=at, party=by.party if by else operators()[0], subject=tender, data={"tender": tender.name}
        )


def close(name: str, at: datetime) -> None:
    auctions.close(TenderAuction(Tender.objects.get(name=name)), at)


def publish_at_deadline(name: str, at: datetime) -> None:
    """Bids lapse now, so the proposal is published as it stands."""
    if not (tender := Tender.objects.get(name=name)).closed:  # the gate's job comes first
        raise schedule.NotYet
    if tender.published_at is None:
        auctions.decide(TenderAuction(tender), at)


def _undecidable(tender: Tender) -> Iterator[Refusal]:
    if tender.published_at:
        yield Refusal(gettext_noop("The result of %(tender)s is published already"), {"tender": tender.name}, "47(4)")
    elif not tender.closed:
        message = gettext_noop("Bids are selected after the gate, which closes at %(gate)s")
        yield Refusal(message, {"gate": label(tender.closes_at)}, "47(3)")


@transaction.atomic
def depart(*, bid: TenderBid, ground: str, mw: Decimal, reason: str, by: Actor, at: datetime) -> None:
    """`mw` is what is accepted of the bid; for a bottleneck, the most that may be."""
    require_operator(by)
    tender = bid.tender.lock()
    refuse_any(_undecidable(tender))
    if not stored.standing().filter(pk=bid.pk).exists():
        raise Refused(Refusal(gettext_noop("The bid is no longer in the tender")))
    mw = ZERO if ground in (*REJECTIONS, Ground.NONE) else mw
    if mw and (not bid.min_mw <= mw <= bid.mw or mw % tender.terms[STEP]):
        message = gettext_noop("The bid can give 0 MW, or whole MW from %(least)s to %(most)s")
        raise Refused(Refusal(message, {"least": plain(bid.min_mw), "most": plain(bid.mw)}, "48(4)(h)", column="mw"))
    if not reason.strip():
        raise Refused(Refusal(gettext_noop("Give the reason"), article=GROUNDS.get(ground, ""), column="reason"))
    Decision.objects.create(party=bid.party, bid=bid, ground=ground, mw=mw, reason=reason, at=at)
    if mw and ground != Ground.BOTTLENECK:
        refuse_any(dimensioning.excess(tender))
    # The TSO's own entry: a provider learns nothing of the selection before it is published.
    data = {"bid": bid.ref, "tender": tender.name, "ground": ground, "mw": plain(mw), "reason": reason}
    DEPARTED.record(by=by, at=at, subject=bid, data=data)


def publish(*, tender: Tender, seen: str | None = None, by: Actor, at: datetime) -> None:
    """`seen` is the fingerprint of the proposal that staff looked at."""
    require_operator(by)
    auction = TenderAuction(tender, by, seen)
    try:
        with scopes_disabled():
            if not auctions.decide(auction, at):
                refuse_any(_undecidable(auction.tender))
    except schedule.NotYet:
        raise Refused(Refusal(gettext_noop("The proposal has changed since you saw it. Look at it again"))) from None


def _store(proposal: Proposal) -> None:
    chosen, segment = proposal.selection, proposal.segment
    segment.case, segment.result = chosen.case, chosen.result
    segment.save(update_fields=["case", "result"])
    for bid in proposal.bids:
        award = chosen.awards[bid.pk]
        bid.accepted_mw, bid.paid_price, bid.reason = award.mw, award.price, award.why
        bid.save(update_fields=["accepted_mw", "paid_price", "reason"])
    for lot in segment.lots.all():
        lot.price = chosen.prices.get((lot.zone, lot.direction))
        lot.procured_mw = sum((chosen.awards[bid.pk].mw for bid in proposal.bids if bid.lot_id == lot.pk), ZERO)
        lot.save(update_fields=["price", "procured_mw"])


def _obligations(tender: Tender, proposals: Sequence[Proposal], at: datetime) -> Iterator[Obligation]:
    """After an outage the result can come late, and hours that have begun are then not awarded."""
    marginal = stored.marginal_prices(tender.period)
    moves = list(ZoneChange.objects.filter(day__gt=day_of(tender.invited_at)).order_by("-day", "-pk"))
    for proposal in proposals:
        for bid in proposal.bids:
            award, lot, url = proposal.selection.awards[bid.pk], bid.lot, bid.get_absolute_url()
            if award.price is None:
                continue
            for start in (start for start in proposal.hours if start > at):
                # The zones may have changed since the bid came. The obligation follows its group (Art. 48(6)).
                zones = (move.zone for move in moves if move.group_id == bid.group_id and move.day <= day_of(start))
                yield Obligation(
                    party_id=bid.party_id,
                    product=Product.MFRR_D,
                    zone=next(zones, lot.zone),
                    direction=lot.direction,
                    group_id=bid.group_id,
                    day=day_of(start),
                    start=start,
                    mw=award.mw,
                    price=award.price,
                    marginal_price=marginal.get((lot.zone, lot.direction, start)),
                    article=award.article,
                    origin=origin_of(bid),
                    bid=bid.ref,
                    url=url,
                )


def origin_of(bid: TenderBid) -> str:
    return f"tender-bid:{bid.pk}"


def _tell(tender: Tender, bids: Sequence[TenderBid], at: datetime) -> None:
    by_party = defaultdict(list)
    for bid in bids:
        by_party[bid.party].append(bid)
    for party, own in by_party.items():
        won = [
            f"{bid.ref} ({bid.lot.zone}): {plain(bid.accepted_mw or 0)} MW, {money(bid.paid_price)} EUR/MW/h"
            for bid in own
            if bid.paid_price is not None
        ]
        if won:
            message = gettext_noop("The result of %(tender)s: %(won)s of your %(count)s bids were accepted. %(awards)s")
        else:
            message = gettext_noop("The result of %(tender)s: none of your bids was accepted")
        args = {"tender": tender.name, "won": len(won), "count": len(own), "awards": "; ".join(won)}
        notices.notify(
            party,
            message,
            args,
            kind=notices.Kind.AUCTION_RESULT,
            at=at,
            url=tender.get_absolute_url(),
            article="47(4)",
        )
