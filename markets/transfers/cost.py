"""What an obligation costs if it stays where it is and none of it is delivered, by the settlement's own formulas."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from django_scopes import scopes_disabled

from markets.activation import cover
from markets.activation.energy.rules.deductions import Cover
from markets.obligations import rules
from markets.obligations.book import Book
from markets.obligations.ledger import Holding
from markets.rules.charges import Charge
from markets.transfers.rules.requests import Wish
from portal.calendar.clock import terms_for
from portal.models import Organisation
from portal.rules.editions import Edition
from portal.rules.markettime import HOUR, QUARTER
from portal.rules.numbers import ZERO
from portal.rules.products import Product


def _shortfall(part: Holding, terms: Edition) -> list[Charge]:
    if part.product == Product.AFRR:
        return [rules.shortfall(part.mw, part.marginal_price, terms)]
    formula = cover.PRODUCTS[Product(part.product)].shortfall
    return formula(part.mw, Cover(ZERO), part.marginal_price, terms) * (HOUR // QUARTER)


@dataclass(frozen=True)
class Line:
    """Hours with the same price. The quantity and the amount are negative, as in the weekly report."""

    start: datetime
    end: datetime
    quantity: Decimal
    price: Decimal
    factor: Decimal
    article: str
    amount: Decimal


@dataclass(frozen=True)
class Cost:
    lines: list[Line]
    of_others: bool  # some of it was won by another provider, who would bear the deduction
    incomplete: bool  # some of it has a price that the sender may not see

    @property
    def amount(self) -> Decimal:
        return -sum((line.amount for line in self.lines), ZERO)


@scopes_disabled()  # only the sender's holdings are priced
def without(wishes: Sequence[Wish], sender: Organisation) -> Cost:
    """For requests that have passed the checks and not taken effect. Alternatives count once."""
    charges: dict[tuple[Decimal, Decimal, str], list[tuple[datetime, Charge]]] = defaultdict(list)
    of_others = incomplete = False
    for day in sorted({wish.day for wish in wishes}):
        terms = terms_for(day)
        for part in _parts([wish for wish in wishes if wish.day == day], sender):
            of_others |= part.payee_id != sender.pk
            incomplete |= part.is_secret
            for charge in () if part.is_secret else _shortfall(part, terms):
                charges[charge.price, charge.factor, charge.article].append((part.start, charge))
    lines = [
        Line(
            min(start for start, _charge in own),
            max(start for start, _charge in own) + HOUR,
            sum((charge.quantity for _start, charge in own), ZERO),
            *key,
            sum((charge.amount for _start, charge in own), ZERO),
        )
        for key, own in charges.items()
    ]
    return Cost(sorted(lines, key=lambda line: line.start), of_others, incomplete)


def _parts(wishes: Sequence[Wish], sender: Organisation) -> Iterator[Holding]:
    book = Book(wishes[0].day, {code for wish in wishes for code in (wish.from_group, wish.to_group)})
    for wish in {(wish.offer, "" if wish.offer else wish.ref): wish for wish in wishes}.values():
        source, target = book.groups.get(wish.from_group), book.groups.get(wish.to_group)
        if source and target and source.party_id == sender.pk:
            for hour, mw in wish.hours.items():
                parts = book.pick(source, target, wish.product, wish.direction, hour, mw)
                book.move(parts, target, cause="", at=hour)  # in memory, so that the next takes other parts
                yield from parts
