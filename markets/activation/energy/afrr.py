"""aFRR energy from imported volumes, at the mFRR price (Art. 27), and its daily report (Art. 29(1))."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date, datetime, time
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction
from django.db.models import Sum
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.activation import published
from markets.activation.energy.rules.deductions import QUARTER_HOURS
from markets.rules.charges import ONE, Charge, Kind
from portal.messaging import notices
from portal.models import Organisation
from portal.rules.markettime import DAY, day_period, legal
from portal.rules.numbers import plain
from portal.rules.products import Direction, Product
from qualification import register
from qualification.rules.group import Group

REPORT_TIME = time(10)


class Energy(NamedTuple):
    group: Group
    start: datetime
    direction: str
    mwh: Decimal  # upward is positive
    charge: Charge | None  # None without a price


def energy(day: date) -> Iterator[Energy]:
    rows = list(published.afrr_energy(day_period(day)).values_list("group", "start", "direction", "mw"))
    if not rows:
        return
    groups, prices = {group.id: group for group in register.groups_on(day).values()}, published.prices(day)
    for group_id, start, direction, mw in rows:
        if group := groups.get(group_id):
            mwh = mw * QUARTER_HOURS * (1 if direction == Direction.UP else -1)
            known = prices.get((group.zone, start))
            charge = Charge(Kind.ENERGY, mwh, known.of(direction), ONE, "27(2)") if known else None
            yield Energy(group, start, direction, mwh, charge)


def url(day: date) -> str:
    return f"{reverse('afrr-energy')}?day={day}"


@transaction.atomic
def report(*, day: date, at: datetime, parties: Collection[int] | None = None) -> None:
    """To each provider with energy, or to `parties`, whose volumes may have been corrected to nothing."""
    totals: dict[int, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    measured = published.afrr_energy(day_period(day)).order_by()
    for party_id, direction, mw in measured.values_list("party", "direction").annotate(Sum("mw")):
        totals[party_id][direction] = mw * QUARTER_HOURS
    message = gettext_noop("aFRR energy on %(day)s: %(up)s MWh up and %(down)s MWh down")
    for party in Organisation.objects.filter(pk__in=totals if parties is None else parties):
        args = {"day": day, "up": plain(totals[party.pk]["up"]), "down": plain(totals[party.pk]["down"])}
        notices.notify(party, message, args, kind=notices.Kind.AFRR_ENERGY, at=at, url=url(day), article="29(1)")


def report_late(imported: Iterable[tuple[str, date, int]], *, at: datetime) -> None:
    """Volumes that come after their day's report has left are reported at once. Each is a product, day and party."""
    late = defaultdict(set)
    for product, day, party_id in imported:
        if product == Product.AFRR and at >= legal(day + DAY, REPORT_TIME):
            late[day].add(party_id)
    for day, parties in sorted(late.items()):
        report(day=day, at=at, parties=parties)
