"""Placing, changing, withdrawing and removing bids. Every market and every channel comes through here."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import Max, QuerySet
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop
from django_scopes import scopes_disabled

from markets.bidding import doubts
from markets.bidding.market import MARKETS, Kept, Market, Sender
from markets.bidding.models import State, stored_reason
from markets.bidding.rules.changes import Change, O
from portal.access import Actor
from portal.accounts.agents import Right, require_right
from portal.calendar import opening
from portal.calendar.clock import terms_for
from portal.imports import Stored
from portal.messaging import notices
from portal.models import Organisation
from portal.reading import Table
from portal.reading.faults import Faults
from portal.rules.markettime import day_of, label
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.text.wording import WORDS, as_on_the_page, describe, editable, word
from qualification import register
from qualification.models import Exclusion

MOST_NAMED = 10
EXCLUDED = gettext_noop("Removed, since the provider was excluded from this market")


@dataclass(frozen=True)
class Receipt:
    new: int = 0
    changed: int = 0
    withdrawn: int = 0
    unchanged: int = 0
    warnings: list[Refusal] = field(default_factory=list)
    ended: Sequence[Any] = ()  # the offers that stood until now
    doubts: Sequence[Refusal] = ()  # unusual prices

    @property
    def counts(self) -> dict[str, int]:
        return {"new": self.new, "changed": self.changed, "withdrawn": self.withdrawn}

    @property
    def summary(self) -> str:
        return gettext(
            "%(new)s new, %(changed)s changed, %(withdrawn)s withdrawn and %(unchanged)s unchanged bids."
        ) % vars(self)

    def __str__(self) -> str:
        return " ".join([self.summary, *(f"{describe(one)}." for one in self.warnings if one.row is None)])


@transaction.atomic
def place(
    market: Market[O],
    *,
    offers: Sequence[O],
    faults: Iterable[Refusal] = (),
    sure: str | None = None,
    by: Actor,
    at: datetime,
) -> Receipt:
    """Stores all of them, or raises Refused with every fault, also the `faults` that were found in reading them.

    `at` is the time of receipt, from `portal.scheduling.intake.receiving`. A page gives `sure`, for `doubts.ask`.
    """
    require_right(by, Right.BID)
    if not offers:
        refuse_any(faults)
        return Receipt()
    by.party.lock()
    sender = Sender(by, at)
    before = {one.offer.key: one for one in market.standing(offers, sender)}
    change = market.review(offers, {key: one.offer for key, one in before.items()}, sender)
    refuse_any(_listed([*faults, *_barred(market, offers, sender), *_early(market, offers, sender), *change.refusals]))
    doubted = doubts.unusual(market, change.placed, change.standing, sender)
    doubts.ask(doubted, sure)
    changed = len(change.replaced)
    counts = {"new": len(change.placed) - changed, "changed": changed, "withdrawn": len(change.withdrawn)}
    if any(counts.values()):
        for state, ended in ((State.REPLACED, change.replaced), (State.WITHDRAWN, change.withdrawn)):
            end(market, [before[offer.key].id for offer in ended], state=state, by=by, at=at)
        market.store(change, _versions(market, change, before, by.party), sender)
        market.confirm(change, sender)
        refuse_any(_listed(change.refusals))
        market.sent.record(by=by, at=at, data=market.about(change) | counts)
    warnings = _listed([*change.warnings, *_nothing_to_withdraw(change)])
    return Receipt(**counts, unchanged=change.unchanged, warnings=warnings, ended=change.ended, doubts=doubted)


@transaction.atomic
def place_unasked(
    market: Market[O], *, offers: Sequence[O], faults: Iterable[Refusal] = (), by: Actor, at: datetime
) -> Receipt:
    """For a document, whose acknowledgement cannot warn. An unusual price gets a notice."""
    receipt = place(market, offers=offers, faults=faults, by=by, at=at)
    if receipt.doubts:
        doubts.tell(receipt.doubts, market.url(offers[0]), Sender(by, at))
    return receipt


def submit(market: Market[Any], *, table: Table, by: Actor, at: datetime) -> Stored:
    """A table of bids. Its summary names what it takes out of the market, which a preview shows beforehand."""
    offers, faults = market.offers_in(table)
    receipt = place(market, offers=offers, faults=faults, by=by, at=at)
    summary = receipt.summary
    if receipt.ended:
        summary += " " + gettext("Replaces or withdraws: %(bids)s.") % {"bids": named(market, receipt.ended)}
    return Stored(summary, market.url(offers[0]), [*receipt.doubts, *receipt.warnings])


@transaction.atomic
def place_one(market: Market[O], *, offer: O, replaces: Any, sure: str, by: Actor, at: datetime) -> Receipt:
    """From a form, which showed the version that it `replaces`, or none. Refusals name its fields."""
    by.party.lock()
    key = dict(zip(market.key, offer.key, strict=True))
    current = market.model.objects.filter(party=by.party, ended_at=None, **key).first()
    if current and not replaces:
        raise Refused(Refusal(gettext_noop("You have a bid called %(id)s already"), {"id": offer.ref}, column="id"))
    if current != replaces:
        message = gettext_noop("%(id)s has been changed or withdrawn since you opened this page. Open it again")
        raise Refused(Refusal(message, {"id": offer.ref}))
    try:
        return place(market, offers=[offer], sure=sure, by=by, at=at)
    except doubts.Questioned:
        raise
    except Refused as refused:
        raise Refused(*(replace(fault, row=None, subject="") for fault in refused.refusals)) from None


@transaction.atomic
def withdraw(market: Market[Any], *, bid: Any, by: Actor, at: datetime) -> Receipt:
    """That version, and never a later one which the user has not seen."""
    by.party.lock()
    found = market.load(market.model.objects.filter(pk=bid.pk, party=by.party, ended_at=None))
    if not found:
        raise Refused(Refusal(gettext_noop("That version no longer stands, so nothing was withdrawn.")))
    return place(market.by_period(), offers=[found[0].offer.withdrawal()], by=by, at=at)


def end(
    market: Market[Any], ids: Sequence[int], *, state: str, by: Actor | None, at: datetime | None, **more: Any
) -> None:
    if ids:
        with scopes_disabled():  # given the party too, a database without statistics would read all its bids
            bids = market.model.objects.filter(pk__among=ids)
            bids.update(state=state, ended_at=at, ended_by=by.user if by else None, **more)


@transaction.atomic
def remove(
    market: Market[Any], *, bids: QuerySet[Any], party: Organisation, why: Refusal, by: Actor | None, at: datetime
) -> int:
    """The TSO takes out those of a party's bids that are not yet decided. The party can read why."""
    party.lock()
    ids = list(market.lock_undecided(bids.filter(party=party, ended_at=None), at).values_list("pk", flat=True))
    if ids:
        take_out(market, ids, party=party, why=why, by=by, at=at)
    return len(ids)


def take_out(
    market: Market[Any], ids: Sequence[int], *, party: Organisation, why: Refusal, by: Actor | None, at: datetime
) -> None:
    """For a caller that holds the party's lock, and knows that they are undecided."""
    end(market, ids, state=State.REMOVED, by=by, at=at, removal=stored_reason(why))
    market.removed.record(by=by, at=at, party=party, data={"count": len(ids)})


def remove_excluded(exclusion: Exclusion, by: Actor, at: datetime) -> None:
    count, party = 0, exclusion.party
    for market in MARKETS.values():
        if exclusion.market == market.kind and exclusion.product in market.products:
            lookup = market.lookups.get("product")
            bids = market.model.objects.filter(**{lookup: exclusion.product} if lookup else {})
            why = Refusal(EXCLUDED, {}, terms_for(day_of(at)).cite(exclusion.article))
            count += remove(market, bids=bids, party=party, why=why, by=by, at=at)
    if count:
        message = gettext_noop("%(count)s bids were removed, since you are excluded from the market")
        notices.notify(
            party,
            message,
            {"count": count},
            kind=notices.Kind.BIDS_REMOVED,
            at=at,
            url=reverse("audit"),
            article=why.article,
        )


def commitments(group_ids: Collection[int], since: date) -> Iterator[register.Commitment]:
    for market in MARKETS.values():
        yield from market.commitments(group_ids, since)


def versions_of(market: Market[Any], bid: Any) -> QuerySet[Any]:
    """The newest first."""
    key = market.model.objects.filter(pk=bid.pk).values(*market.key).get()
    return market.model.objects.filter(party=bid.party_id, **key).select_related("user", "ended_by").order_by("-pk")


def named(market: Market[Any], offers: Sequence[Any]) -> str:
    """Such as: base (mFRR, NOKG90901, up, 2026-11-04 06:00, 30–40 MW, 4.50)."""
    by_ref = defaultdict(list)
    for offer in offers:
        by_ref[offer.ref].append(offer)
    texts = []
    for ref in list(by_ref)[:MOST_NAMED]:
        records = [record for offer in by_ref[ref] for record in market.records(offer)]
        first = as_on_the_page(records[0])
        parts = [word(first[name]) if name in WORDS else str(first[name]) for name in market.lookups]
        if "start" in records[0]:
            parts.append(label(min(record["start"] for record in records)))
        parts += [f"{_range(records, 'mw')} MW", _range(records, "price")]
        texts.append(f"{ref} ({', '.join(filter(None, parts))})")
    if len(by_ref) > MOST_NAMED:
        texts.append(gettext("and %(count)s more") % {"count": len(by_ref) - MOST_NAMED})
    return "; ".join(texts)


def _range(records: Sequence[Mapping[str, Any]], name: str) -> str:
    values = sorted({record[name] for record in records} - {""}, key=Decimal)
    return "–".join(map(editable, values[:1] + values[1:][-1:]))


def _barred(market: Market[O], offers: Sequence[O], sender: Sender) -> Iterator[Refusal]:
    """Once for a table and edition, and for each bid of a document, whose acknowledgement answers bid by bid."""
    for product in sorted({offer.product for offer in offers}):
        if barred := market.bar(sender.party, product, sender.at):
            own = [offer for offer in offers if offer.product == product and not offer.cancels]
            told = set()
            for offer in own:
                article = market.cite(barred.article, offer)
                if not offer.row or article not in told:
                    told.add(article)
                    yield replace(barred, article=article, row=offer.row, subject=offer.ref)


def _early(market: Market[O], offers: Sequence[O], sender: Sender) -> Iterator[Refusal]:
    for offer in offers:
        if not offer.cancels and (day := market.delivers(offer)) and (early := opening.too_early(sender.party, day)):
            yield replace(early, row=offer.row, subject=offer.ref)


def _nothing_to_withdraw(change: Change[Any]) -> Iterator[Refusal]:
    if cancels := [offer for offer in change.sent if offer.cancels and offer.key not in change.standing]:
        known = {offer.ref for offer in [*change.sent, *change.ended] if not offer.cancels}
        message = gettext_noop("There is no bid %(id)s to withdraw")
        for offer in {offer.ref: offer for offer in reversed(cancels) if offer.ref not in known}.values():
            yield Refusal(message, {"id": offer.ref}, row=offer.row, column="id", subject=offer.ref)


def _versions(market: Market[O], change: Change[O], before: Mapping[Any, Kept], party: Organisation) -> list[int]:
    """A bid that was withdrawn and comes back goes on counting."""
    last = {}
    if len(change.placed) > len(change.replaced):
        gone = market.model.objects.filter(market.concerning(change.placed), party=party, ended_at__isnull=False)
        rows = gone.exclude(state=State.REPLACED).values_list(*market.key).annotate(Max("version")).order_by()
        last = {row[:-1]: row[-1] for row in rows}
    last |= {offer.key: before[offer.key].version for offer in change.replaced}
    return [last.get(offer.key, 0) + 1 for offer in change.placed]


def _listed(refusals: Iterable[Refusal]) -> list[Refusal]:
    """A row that spans many periods has the same fault in each, and gets it once."""
    once: dict[object, Refusal] = {}
    for one in refusals:
        once.setdefault((one.row, one.column, one.message) if one.row else (one.subject, one.start, str(one)), one)
    rows = Faults()
    for one in once.values():
        if one.row:
            rows.add(one.row, one)
    return [one for one in once.values() if not one.row] + rows.listed()
