"""The run of an auction: close the gate, solve, check that nothing has changed meanwhile, and publish."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Generic, TypeVar

from django.conf import settings
from django.db import transaction
from django.db.models import Model

from markets.bidding.market import Market
from markets.bidding.rules.hourly import Slot
from markets.clearing import progress
from markets.clearing import rules as engine
from markets.obligations.models import Obligation
from portal.history import audit
from portal.messaging import notices
from portal.models import Organisation, Role
from portal.rules.numbers import ZERO, cents, money, plain
from portal.scheduling import intake
from portal.scheduling.schedule import NotYet

Solved = TypeVar("Solved")


class Auction(ABC, Generic[Solved]):
    """What `run` needs of one auction."""

    @abstractmethod
    def gate(self) -> datetime: ...

    @abstractmethod
    def lock(self) -> bool:
        """Until the transaction ends, as storing a bid does. True if the auction has its result."""

    @abstractmethod
    def close(self, at: datetime) -> None:
        """No bid may be stored after this."""

    @abstractmethod
    def inputs(self) -> object:
        """Changes with anything that staff can do to the auction while it is being solved, such as to remove a bid."""

    @abstractmethod
    def solve(self) -> Solved: ...

    @abstractmethod
    def publish(self, solved: Solved, at: datetime, /) -> None: ...


def run_due(market: Market[Any], key: str, at: datetime) -> None:
    if auction := market.auction(key):
        run(auction, at)


def run(auction: Auction[Any], at: datetime) -> bool:
    """False if another came first. Raises NotYet where it must be tried again."""
    return close(auction, at) and decide(auction, at)


def close(auction: Auction[Any], at: datetime) -> bool:
    """Only after the bids that were received in time have been stored."""
    if at < (gate := auction.gate()):
        raise NotYet
    intake.await_requests(before=gate)
    with transaction.atomic():
        if auction.lock():
            return False
        if auction.gate() != gate:  # staff moved it as it fell due
            raise NotYet
        auction.close(at)
    return True


def decide(auction: Auction[Any], at: datetime) -> bool:
    inputs = auction.inputs()
    solved = auction.solve()  # outside any transaction, since SQLite has one writer
    with transaction.atomic():
        if auction.lock():
            return False
        if auction.inputs() != inputs:
            raise NotYet
        auction.publish(solved, at)
    return True


# The rest is for the daily auctions, which the clearing engine solves.


def case_bid(key: str, slots: Sequence[Slot], hour: int, **place: str) -> dict[str, Any]:
    """An hour of a bid or a whole block, as a case has it."""
    first = slots[0]
    row: dict[str, Any] = {"id": key, **place, "hour": hour, "mw": plain(first.mw), "price": money(first.price)}
    if first.min_mw:
        row["min_mw"] = plain(first.min_mw)
    if len(slots) > 1:
        row["block_hours"] = len(slots)
    return row


def clear(case: dict[str, Any], time_limit_s: float | None = None) -> dict[str, Any]:
    """A result that has passed its check."""
    seconds = time_limit_s or settings.AUCTION_TIME_LIMIT_S
    with progress.shown(case["product"], date.fromisoformat(case["day"])) as show:
        result = engine.clear(case, time_limit_s=seconds, on_progress=show)
    if faults := engine.verify(case, result):
        raise RuntimeError(f"the result fails its check and is not published: {'; '.join(map(str, faults[:5]))}")
    return result


@dataclass(frozen=True)
class Announcement:
    """A market's words for a result. They may use `mwh` and `eur`, besides what the auction is about."""

    published: audit.Event
    won: str
    lost: str
    short: str
    timed_out: str

    @notices.together()
    def tell_bidders(
        self, bidders: Collection[int], won: Sequence[Obligation], about: Mapping[str, Any], **notice: Any
    ) -> None:
        own = defaultdict(list)
        for one in won:
            own[one.party_id].append(one)
        for party in Organisation.objects.filter(pk__in=bidders):
            mwh = sum((one.mw for one in own[party.pk]), ZERO)
            eur = sum((cents(one.mw * one.price) for one in own[party.pk]), ZERO)
            notices.notify(
                party,
                self.won if mwh else self.lost,
                {**about, "mwh": plain(mwh), "eur": money(eur)},
                kind=notices.Kind.AUCTION_RESULT,
                **notice,
            )

    def tell_staff(
        self,
        country: str,
        subject: Model,
        result: Mapping[str, Any],
        about: Mapping[str, Any],
        *,
        url: str,
        at: datetime,
    ) -> None:
        shortage = Decimal(result["shortage"])
        troubles = [self.short] * bool(shortage) + [self.timed_out] * (result["status"] != "optimal")
        for tso in Organisation.objects.filter(tso=None, country=country):
            self.published.record(by=None, at=at, party=tso, subject=subject, data=about)
            for message in troubles:
                notices.notify(
                    tso,
                    message,
                    {**about, "mwh": plain(shortage)},
                    kind=notices.Kind.AUCTION_TROUBLE,
                    at=at,
                    url=url,
                    mail_to={Role.MARKET},
                )
