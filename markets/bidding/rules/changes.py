"""What sending bids does to those that stand."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, Self, TypeVar

from portal.rules.refusals import Refusal


class Offer(Protocol):
    """A bid as a value, however it came in. Two are equal if neither says anything that the other does not."""

    @property
    def ref(self) -> str:
        """The sender's own id."""

    @property
    def product(self) -> str: ...

    @property
    def row(self) -> int | None:
        """Of the table that it came in. A bid that stands already has none."""

    @property
    def key(self) -> tuple[Any, ...]:
        """A bid that is sent again with the same key replaces the earlier one."""

    @property
    def cancels(self) -> bool: ...

    def withdrawal(self) -> Self:
        """The offer that cancels this one."""


O = TypeVar("O", bound=Offer)  # noqa: E741


@dataclass
class Change(Generic[O]):
    """If there is any refusal, nothing may be stored."""

    sent: list[O]
    standing: Mapping[Hashable, O]
    placed: list[O] = field(default_factory=list)  # new or changed
    replaced: list[O] = field(default_factory=list)  # standing bids that one of `placed` takes over from
    withdrawn: list[O] = field(default_factory=list)  # standing bids that end
    unchanged: int = 0  # these keep their place in the queue
    refusals: list[Refusal] = field(default_factory=list)
    warnings: list[Refusal] = field(default_factory=list)

    @classmethod
    def of(cls, sent: Iterable[O], standing: Mapping[Any, O]) -> Self:
        change = cls(list(sent), standing)
        for offer in change.sent:
            old = standing.get(offer.key)
            if offer.cancels:
                if old:
                    change.withdrawn.append(old)
            elif old is None:
                change.placed.append(offer)
            elif offer == old:
                change.unchanged += 1
            else:
                change.placed.append(offer)
                change.replaced.append(old)
        return change

    @property
    def ended(self) -> list[O]:
        return self.replaced + self.withdrawn

    def resulting(self) -> list[O]:
        """All that would stand. Those that were sent have their rows."""
        offers = dict(self.standing)
        offers.update((offer.key, offer) for offer in self.sent)
        return [offer for offer in offers.values() if not offer.cancels]
