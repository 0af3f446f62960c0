"""Gives stored lines their station group, bid and origin, from what their page's address and their source say."""

import re
from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import migrations
from django.db.models import Sum

Names = tuple[str, str, str]  # station group, bid and origin
NONE: Names = ("", "", "")
PAGE = re.compile(r"/(activation/orders|fcr/buy-backs|disputes)/(\d+)/")
FIELDS = ("pk", "party", "start", "zone", "product", "direction", "kind", "price", "source", "url")


def common(found: Iterable[Names]) -> Names:
    rows = list(found)
    groups, bids = {row[0] for row in rows}, {row[1] for row in rows}
    return groups.pop() if len(groups) == 1 else "", bids.pop() if len(bids) == 1 else "", ""


class Day:
    def __init__(self, apps: Any, day: date, lines: list[Any]) -> None:
        self.rows = lambda name: apps.get_model(name)._base_manager
        self.named: dict[int, Names] = {}
        pages = defaultdict(set)
        for line in lines:
            if found := PAGE.fullmatch(line.url):
                pages[found[1]].add(int(found[2]))
        orders = self.rows("activation.Order").filter(pk__in=pages["activation/orders"])
        self.orders = {pk: (*own, "") for pk, *own in orders.values_list("pk", "bid__group__code", "bid__ref")}
        self.buy_backs = dict(self.rows("fcr.BuyBack").filter(day=day).values_list("pk", "portfolio__group__code"))
        self.disputed = dict(self.rows("disputes.Dispute").filter(line__day=day).values_list("pk", "line"))
        portfolios = self.rows("units.Portfolio").values_list("party", "zone", "side", "group__code")
        self.portfolios = {row[:3]: row[3] for row in portfolios}
        moves = self.rows("obligations.Entry").filter(obligation__day=day, cause__startswith="transfer:")
        self.moved = set(moves.values_list("obligation", flat=True))
        self.awards: dict[tuple[int, str, str], Names] = {}
        self.by_hour = defaultdict(list)
        fields = "pk party start zone product direction price marginal_price ended_at group__code bid origin url"
        for won in self.rows("obligations.Obligation").filter(day=day).values_list(*fields.split(), named=True):
            names = won.group__code, "" if won.origin.startswith("fcr-deal:") else won.bid, won.origin
            self.awards[won.party, won.url, won.bid] = names
            if won.ended_at is None:
                self.by_hour[won.party, won.start, won.zone, won.product, won.direction].append((won, names))

    def names(self, line: Any) -> Names:
        found = PAGE.fullmatch(line.url)
        page, pk = (found[1], int(found[2])) if found else ("", 0)
        if page == "disputes":
            return *self.named.get(self.disputed.get(pk, 0), NONE)[:2], f"dispute:{pk}"
        if page == "fcr/buy-backs":
            return self.buy_backs.get(pk, ""), "", f"buy-back:{pk}"
        if line.kind == "capacity":
            return self.awards.get((line.party, line.url, line.source), NONE)
        if line.kind == "clawback":
            return self._repaid(line)
        if page:  # a deduction for several bids' orders links to the first of them
            return own if (own := self.orders.get(pk, NONE))[1] == line.source else NONE
        if line.kind == "energy":
            code = line.source if line.product == "aFRR" else self.portfolios.get((line.party, line.zone, line.source))
            return code or "", "", ""
        return self._deducted(line) if line.kind == "shortfall" else NONE

    def _deducted(self, line: Any) -> Names:
        """From the hour's obligations at that price. Where one has been moved, who fell short is not on the line."""
        hour = line.start.replace(minute=0)
        owed = [
            (won, names)
            for won, names in self.by_hour[line.party, hour, line.zone, line.product, line.direction]
            if line.price == (won.price if won.marginal_price is None else won.marginal_price)
        ]
        if any(won.pk in self.moved for won, _names in owed):
            return NONE
        # aFRR is measured at each group, and its line links to one of that group's bids.
        group = self.awards.get((line.party, line.url, line.source), NONE)[0]
        return common(names for _won, names in owed if group in ("", names[0]))

    def _repaid(self, line: Any) -> Names:
        place = {name: getattr(line, name) for name in ("party", "zone", "product", "direction")}
        paid = self.rows("obligations.Obligation").filter(**place, day=line.source, ended_at=None)
        return common((*own, "") for own in paid.values_list("group__code", "bid").distinct())


def name_lines(apps: Any, editor: Any) -> None:
    model = apps.get_model("settlement", "Line")
    update = f"UPDATE {model._meta.db_table} SET station_group = %s, bid = %s, origin = %s WHERE id = %s"
    for day in list(apps.get_model("settlement", "Run")._base_manager.values_list("day", flat=True).distinct()):
        # An imbalance or a fee has no group, but a dispute's correction of one has its origin.
        own = model._base_manager.filter(day=day)
        own = own.exclude(kind__in=("imbalance", "fee")) | own.filter(url__startswith="/disputes/")
        lines = list(own.order_by("pk").values_list(*FIELDS, named=True))
        known = Day(apps, day, lines)
        for line in lines:
            known.named[line.pk] = known.names(line)
        with editor.connection.cursor() as cursor:
            cursor.executemany(update, [(*names, pk) for pk, names in known.named.items() if names != NONE])


def add_up(apps: Any, _editor: Any) -> None:
    earning, key = apps.get_model("settlement", "Earning"), ("party_id", "station_group", "product", "kind")
    standing = apps.get_model("settlement", "Line")._base_manager.filter(until=None)
    months: dict[tuple[Any, ...], Decimal] = defaultdict(Decimal)
    earning._base_manager.all().delete()
    for day in list(apps.get_model("settlement", "Run")._base_manager.values_list("day", flat=True).distinct()):
        rows = list(standing.filter(day=day).values(*key).annotate(amount=Sum("amount")))
        earning._base_manager.bulk_create(earning(day=day, monthly=False, **row) for row in rows)
        for row in rows:
            months[day.replace(day=1), *(row[name] for name in key)] += row["amount"]
    earning._base_manager.bulk_create(
        (
            earning(day=first, monthly=True, amount=amount, **dict(zip(key, own, strict=True)))
            for (first, *own), amount in months.items()
        ),
        batch_size=5000,
    )


class Migration(migrations.Migration):
    dependencies = [
        ("settlement", "0005_group_and_bid"),
        ("activation", "0001_initial"),
        ("disputes", "0001_initial"),
        ("fcr", "0001_initial"),
        ("obligations", "0003_no_marginal_price"),
        ("units", "0001_initial"),
    ]

    operations = [
        migrations.RunPython(name_lines, migrations.RunPython.noop),
        migrations.RunPython(add_up, migrations.RunPython.noop),
    ]
