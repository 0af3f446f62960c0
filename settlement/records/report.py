"""The monthly report of Norway's markets. Its public form has nothing of a single bid or provider (Art. 5)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Sum
from django.utils.translation import gettext
from django_scopes import scope

from markets.capacity.rules.terms import MARKETS
from markets.oversight.monitoring import queries as market
from markets.oversight.monitoring.queries import Row, Span, percent, ratio, total
from markets.staff import operators
from portal.models import Organisation
from portal.rules.markettime import DAY, add_months, days
from portal.rules.numbers import cents
from portal.rules.products import Fcr, Product
from portal.rules.zones import ZONES
from portal.templatetags.portal import num
from portal.text.wording import word
from portal.writing import Block, Grid, Heading, Sheet, Text, pdf_bytes, xlsx_bytes
from portal.writing.values import places
from settlement.models import Run
from settlement.records import queries
from settlement.records.models import Trade
from settlement.records.sums import COUNTED, TRADED

LEAST_PROVIDERS = 3
LARGEST_SHARE = Decimal("0.8")
MARKET = ("product", "direction", "zone")


@dataclass(frozen=True)
class Part:
    title: str
    note: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    labels: int  # so many columns name the row, and the rest are figures

    @property
    def shown(self) -> Iterator[tuple[Sequence[str], list[str]]]:
        """Each figure keeps the decimals that it was rounded to, as in the files."""
        for row in self.rows:
            yield (
                row[: self.labels],
                [num(value, 0 if value is None else places(value)) for value in row[self.labels :]],
            )


def is_anonymous(shares: Iterable[Decimal | int]) -> bool:
    """Whether a sum tells little of any one provider."""
    sizes = [abs(Decimal(share)) for share in shares if share]
    return len(sizes) >= LEAST_PROVIDERS and max(sizes) <= LARGEST_SHARE * sum(sizes)


def _grouped(rows: Iterable[Row], by: Sequence[str]) -> dict[tuple[Any, ...], list[Row]]:
    found = defaultdict(list)
    for row in rows:
        found[tuple(row[name] for name in by)].append(row)
    return found


class Report:
    def __init__(self, month: date, *, public: bool) -> None:
        self.month, self.last, self.public = month, add_months(month, 1) - DAY, public
        self.span = Span(month, self.last)
        self.title = gettext("The balancing markets in %(month)s") % {"month": f"{month:%Y-%m}"}
        with scope(party=list(Organisation.objects.filter(tso__in=operators()).values_list("pk", flat=True))):
            self.parts = list(self._parts())
        runs = Run.objects.filter(day__range=(month, self.last))
        counts = {
            "days": len(days(month, self.last)),
            "settled": runs.values("day").distinct().count(),
            "final": runs.filter(status=Run.Status.FINAL).count(),
        }
        self.notes = [gettext("Of its %(days)s days, %(settled)s are settled and %(final)s are final.") % counts]
        if public:
            self.notes.append(
                gettext("A figure is left out where under three providers, or one with over 80 %, stand behind it.")
            )
        else:
            self.notes.append(gettext("Confidential: it names single providers (Art. 5)."))

    def _told(self, value: Any, rows: Sequence[Row], by: str) -> Any:
        return value if not self.public or is_anonymous(row[by] for row in rows) else None

    def _parts(self) -> Iterator[Part]:
        zones = [row for row in market.zones(self.span, MARKET) if row["product"] not in list(Fcr)]
        zones.sort(key=lambda row: (row["product"], row["direction"] != "up", ZONES.index(row["zone"])))
        offers = _grouped(market.offers(self.span, (*MARKET, "party")), MARKET)
        trades = Trade.objects.filter(day__range=(self.month, self.last)).values_list("product", "direction", "party")
        names = ("product", "direction", "party", *TRADED)
        rows = trades.annotate(*(Sum(name) for name in TRADED)).order_by("product", "-direction")
        daily = [row for row in zones if row["product"] != Product.MFRR_D]
        yield self._settled(_grouped((dict(zip(names, row, strict=True)) for row in rows), names[:2]), daily)
        yield self._delivery(queries.sums_by_party(self.month, self.last))
        yield self._auctions(daily)
        yield self._concentration(zones, offers)
        if not self.public:
            yield self._providers()

    def _auctions(self, zones: Sequence[Row]) -> Part:
        """All of this follows from the prices and volumes that are published each day."""
        header = [
            *(gettext("Product"), gettext("Direction"), gettext("Zone"), gettext("Demand, MW·h")),
            *(gettext("Procured there, MW·h"), gettext("Shortage, MW·h"), gettext("Mean price"), gettext("Highest")),
            gettext("Paid there, EUR"),
        ]
        figures = ("demand", "procured", "shortage", "price", "highest")
        rows = [
            [*_named(row), *(row[name] for name in figures), cents(row["payment"])]
            for row in zones
            if row["demand"] or row["procured"]
        ]
        return Part(gettext("Capacity auctions"), gettext("Marginal prices, in EUR/MW/h."), header, rows, 3)

    def _concentration(self, zones: Sequence[Row], offers: dict[tuple[Any, ...], list[Row]]) -> Part:
        header = [
            *(gettext("Product"), gettext("Direction"), gettext("Zone"), gettext("Offered, MW·h"), "HHI"),
            gettext("Hours with a pivotal provider, %"),
            *([] if self.public else [gettext("Providers"), gettext("Largest share of offers, %")]),
        ]
        rows = []
        for row in (row for row in zones if row["demand"] or row["procured"]):
            own = [one for one in offers[tuple(row[name] for name in MARKET)] if one["offered"]]
            figures = [self._told(row[name], own, "offered") for name in ("offered", "hhi", "pivotal_percent")]
            largest = percent(max((one["offered"] for one in own), default=None), row["offered"])
            rows.append([*_named(row), *figures, *([] if self.public else [len(own), largest])])
        note = gettext("HHI is the mean over the hours. Whether a provider is pivotal allows for imports.")
        return Part(gettext("Concentration"), note, header, rows, 3)

    def _settled(self, markets: dict[tuple[Any, ...], list[Row]], zones: Sequence[Row]) -> Part:
        header = [
            *(gettext("Product"), gettext("Direction"), gettext("Capacity, MW·h"), gettext("Capacity, EUR")),
            *(gettext("Energy, MWh"), gettext("Energy, EUR"), gettext("Mean, EUR/MWh"), gettext("Deductions, EUR")),
        ]
        rows = []
        for (product, direction), own in markets.items():
            sums = {name: total(own, name) for name in TRADED}
            paid = (ratio(sums["capacity_mwh"], 1, 1), sums["capacity_eur"])
            capacity = [self._told(value, own, "capacity_eur") for value in paid]
            if self.public and product in MARKETS:  # what exceeds the auctions may be one bid, bought at its price
                cleared = [row for row in zones if (row["product"], row["direction"]) == (product, direction)]
                capacity = [total(cleared, "procured"), cents(total(cleared, "payment"))]
            mwh, eur = sums["energy_mwh"], sums["energy_eur"]
            energy = (ratio(abs(mwh), 1, 1), eur, ratio(eur, mwh))
            rows.append(
                [
                    *(product, word(direction), *capacity),
                    *(self._told(value, own, "energy_mwh") for value in energy),
                    self._told(sums["deductions_eur"], own, "deductions_eur"),
                ]
            )
        note = gettext("As settled in all zones, with special and extra purchases. The TSO pays a positive amount.")
        if self.public:
            note = gettext("aFRR and mFRR capacity is that of the auctions. The rest is as settled, in all zones.")
        return Part(gettext("Volumes and cost"), note, header, rows, 2)

    def _delivery(self, providers: Sequence[Row]) -> Part:
        whole = queries.rated({name: total(providers, name) for name in COUNTED})
        for row in providers:
            row["failed"] = row["refused"] + row["unanswered"]
            row["missed"] = row["heartbeats"] - row["heartbeats_answered"]
        # Each with what must be spread among providers: a rate of failure tells of those that failed.
        figures = [
            (gettext("Orders"), "orders", "orders"),
            (gettext("Refused or unanswered"), "failed", "failed"),
            (gettext("Ordered, MWh"), "ordered_mwh", "ordered_mwh"),
            (gettext("Delivered, %"), "delivered_percent", "undelivered_mwh"),
            (gettext("Mean answer, s"), "mean_answer_s", "timed"),
            (gettext("Heartbeats answered, %"), "heartbeat_percent", "missed"),
            (gettext("Shortfall, MW·h"), "shortfall_mwh", "shortfall_mwh"),
        ]
        rows = [
            [text, self._told(whole[name], providers, by if total(providers, by) else "heartbeats")]
            for text, name, by in figures
        ]
        note = gettext("Of mFRR and mFRR-D orders. What was confirmed and not measured counts as delivered.")
        return Part(gettext("Delivery"), note, [gettext("All providers"), f"{self.month:%Y-%m}"], rows, 1)

    def _providers(self) -> Part:
        columns = {
            "capacity_mwh": gettext("Capacity, MW·h"),
            "shortfall_mwh": gettext("Shortfall, MW·h"),
            "orders": gettext("Orders"),
            "failed": gettext("Refused or unanswered"),
            "delivered_percent": gettext("Delivered, %"),
            "heartbeat_percent": gettext("Heartbeats answered, %"),
            "deductions_eur": gettext("Deductions, EUR"),
        }
        found = queries.providers(self.month, self.last)
        rows = [[row["party"].name, *(row[name] for name in columns)] for row in found]
        note = gettext("The provider that left the most undelivered comes first.")
        return Part(gettext("Providers"), note, [gettext("Provider"), *columns.values()], rows, 1)

    def as_xlsx(self) -> bytes:
        sheets = [Sheet(part.title, part.header, part.rows, title=f"{self.title}: {part.title}") for part in self.parts]
        notes = [*self.notes, *(f"{part.title}: {part.note}" for part in self.parts)]
        return xlsx_bytes([*sheets, Sheet(gettext("Notes"), [self.title], [[note] for note in notes])])

    def as_pdf(self) -> bytes:
        blocks: list[Block] = [Text(" ".join(self.notes))]
        for part in self.parts:
            rows = [["–" if value is None else value for value in row] for row in part.rows]
            blocks += [Heading(part.title), Text(part.note), Grid(part.header, rows)]
        return pdf_bytes(self.title, blocks, footer=self.title, landscape=True)


def _named(row: Row) -> tuple[str, str, str]:
    return row["product"], word(row["direction"]), row["zone"]
