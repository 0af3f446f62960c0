"""A price far outside its zone's recent range is most likely a typing error. A page asks; a program is warned."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from markets.bidding.market import Market, Sender
from markets.bidding.rules.changes import O
from portal.messaging import notices
from portal.rules.numbers import cents, money
from portal.rules.refusals import Refusal, Refused

FIELD = "sure"
MOST_ASKED = 50
FAR = gettext_noop("Check the price %(price)s of %(id)s. The recent range is %(low)s to %(high)s")
LARGE = gettext_noop("Check the price %(price)s of %(id)s. It is far beyond what this market usually pays")


class Questioned(Refused):
    """Nothing is stored until the sender answers with `token`, which holds for these prices alone."""

    @property
    def token(self) -> str:
        return token_for(self.refusals)


def token_for(refusals: Iterable[Refusal]) -> str:
    asked = sorted((one.subject, str(one.start), str(one)) for one in refusals)
    return hashlib.sha256(repr(asked).encode()).hexdigest()[:16]


def unusual(market: Market[O], offers: Iterable[O], standing: Mapping[Any, O], sender: Sender) -> list[Refusal]:
    """Once for each bid and price. A price that stands already has been asked about."""
    found: dict[tuple[str, Decimal], Refusal] = {}
    for offer in offers:
        for price, row, start in market.prices(offer):
            if not market.usual.may_be_far(price) or (offer.ref, price) in found:
                continue
            if (old := standing.get(offer.key)) and any(price == one[0] for one in market.prices(old)):
                continue
            euro, recent = market.euro(getattr(offer, "currency", ""), sender), market.recent_prices(offer, sender)
            if market.usual.is_far(price / euro, recent):
                args = {"id": offer.ref, "price": money(price)}
                args |= (
                    {"low": money(cents(recent[0] * euro)), "high": money(cents(recent[1] * euro))} if recent else {}
                )
                found[offer.ref, price] = Refusal(FAR if recent else LARGE, args, "", row, "price", offer.ref, start)
        if len(found) >= MOST_ASKED:
            break
    return list(found.values())


def ask(found: Sequence[Refusal], sure: str | None) -> None:
    """`sure` is what a page has posted, and None where nobody can be asked."""
    if found and sure is not None and sure != token_for(found):
        raise Questioned(*found)


def tell(found: Sequence[Refusal], url: str, sender: Sender) -> None:
    """Where the answer to the sender has no room for a warning, as a document's has not."""
    for one in found[:1]:
        notices.notify(sender.party, one.message, one.args, kind=notices.Kind.UNUSUAL_PRICE, at=sender.at, url=url)


@contextmanager
def asking(form: forms.BaseForm) -> Iterator[str]:
    """Gives the form's answer so far, and adds the box to tick if a price is questioned."""
    try:
        yield str(form.data.get(FIELD, ""))
    except Questioned as questioned:
        box = forms.CheckboxInput({"value": questioned.token}, check_test=lambda value: False)
        form.fields[FIELD] = forms.BooleanField(label=_("Yes, the prices are right"), required=False, widget=box)
        raise
