"""The lines that upheld disputes add. A granted sum is a limit, so that nothing is refunded twice."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext_noop

from markets.rules.charges import ONE, Charge, Item, Kind
from portal.rules.numbers import ZERO
from settlement.disputes.models import Dispute
from settlement.disputes.services import PLACE, article_of
from settlement.models import Line
from settlement.rules.lines import Entry, entry_of

NOTE = gettext_noop("Staff upheld a dispute and corrected the line by this sum.")

Key = tuple[object, ...]


def _place(line: Line | Entry) -> Key:
    return tuple(getattr(line, name) for name in _named_by(line)[1:])


def _named_by(line: Line | Entry) -> Sequence[str]:
    """A clawback stands at its day's worst quarter, which a measurement can move."""
    return [name for name in PLACE if name != "start"] if line.kind == Kind.CLAWBACK else PLACE


def _identity(line: Line | Entry) -> Key:
    """The source of a non-delivery lists the bids that failed, which a measurement can change. A carrier's has none."""
    return _place(line), bool(line.source) if line.kind == Kind.NON_DELIVERY else line.source


def _within(amount: Decimal, limit: Decimal) -> Decimal:
    """Between nothing and `limit`, whichever its sign."""
    return max(min(limit, ZERO), min(amount, max(limit, ZERO)))


def _errors(upheld: list[Dispute], entries: list[Entry]) -> dict[int, Decimal]:
    """By dispute. Each sum says what the disputed line should come to, and only what is still lacking is added.

    A mended input replaces the line, so a line is followed by its `_identity`.
    """
    now: dict[Key, Decimal] = defaultdict(Decimal)
    for entry in entries:
        now[_identity(entry)] += entry.amount
    disputed: dict[str, Line] = {}
    granted: dict[Key, dict[Line, Decimal]] = defaultdict(dict)
    given: dict[Line, Decimal] = defaultdict(Decimal)
    found, own = {}, {dispute.origin for dispute in upheld}
    for dispute in upheld:
        line = disputed[dispute.origin] = disputed.get(dispute.line.origin, dispute.line)
        if dispute.ground == Dispute.Ground.FORCE_MAJEURE:
            continue
        key, limit = _identity(line), dispute.correction or ZERO
        same = Line.objects.filter(since__lte=line.since, **{name: getattr(line, name) for name in _named_by(line)})
        beside = [one for one in same.exclude(until__lte=line.since) if _identity(one) == key and one.origin not in own]
        earlier = granted[key].get(line, ZERO)
        # A sum the other way takes an earlier one back.
        granted[key][line] = earlier + limit if earlier * limit < 0 else max(earlier, limit, key=abs)
        due = sum((one.amount + granted[key].get(one, ZERO) for one in beside), ZERO)
        # All the disputes of one line give no more than is granted for it, even if the line has since grown.
        found[dispute.pk] = _within(due - now[key] + given[line], granted[key][line]) - given[line]
        given[line] += found[dispute.pk]
        now[key] += found[dispute.pk]
    return found


def corrections(day: date, entries: list[Entry]) -> list[Entry]:
    upheld = list(Dispute.objects.filter(line__day=day).exclude(correction=None).select_related("line").order_by("pk"))
    if not upheld:
        return []
    places = {_place(dispute.line) for dispute in upheld}
    entries = [entry for entry in entries if _place(entry) in places]
    amounts = _errors(upheld, entries)
    # Force majeure gives back what is left of a deduction, which a later measurement can shrink.
    left: dict[Key, Decimal] = defaultdict(Decimal)
    for entry in entries:
        left[_place(entry)] -= entry.amount
    for dispute in upheld:
        left[_place(dispute.line)] -= amounts.get(dispute.pk, ZERO)
    added = []
    for dispute in upheld:
        line = dispute.line
        if (amount := amounts.get(dispute.pk)) is None:
            amount = _within(left[_place(line)], dispute.correction or ZERO)
            left[_place(line)] -= amount
        if amount:
            article, unit = article_of(line, dispute.ground), gettext_noop("lump sum")
            charge = Charge(Kind(line.kind), ONE.copy_sign(amount), abs(amount), ONE, article, unit, NOTE)
            place = line.party_id, line.start, line.zone, line.product, line.direction
            entry = entry_of(Item(*place, charge, f"dispute {dispute.pk}", dispute.get_absolute_url()), {})
            added.append(entry._replace(station_group=line.station_group, bid=line.bid, origin=dispute.origin))
    return added
