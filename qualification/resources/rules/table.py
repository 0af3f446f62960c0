"""The `resources` table, and one of its rows as a value."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from portal.reading import Column, Layout, Parser, Row, Table, choice, day, digits, number, text, zone
from portal.rules.refusals import Refusal, gettext_noop
from qualification.rules.codes import may_be_rounded, metering_point

KINDS = ("production", "consumption", "storage")
TECHNOLOGIES = ("hydro", "wind", "solar", "thermal", "battery", "other")
MAX_MW = 10_000
STAND_IN = "#"  # begins the code that stands for the points of a carried-over object, until they are listed
KIND_WORDS = {"produksjon": "production", "forbruk": "consumption", "lagring": "storage", "energilagring": "storage"}
_TECHNOLOGIES = {"vann": "hydro", "vannkraft": "hydro", "vind": "wind", "vindkraft": "wind", "sol": "solar"}
_TECHNOLOGIES |= {"solkraft": "solar", "termisk": "thermal", "batteri": "battery", "annet": "other"}

_digits = digits().read
POINT = Parser(lambda cell, spelling: metering_point(_digits(cell, spelling)), "code")
_MW = number(3, 0, MAX_MW)


def _rounded_ids(table: Table) -> Iterator[Refusal]:
    """A tenth of the ids that are cut still pass their check digit."""
    if cut := [index for index, point in enumerate(table["metering_point"]) if may_be_rounded(point)]:
        message = gettext_noop(
            "Ids that end in 000, as after a spreadsheet has rounded them: %(count)s. Check them, from “%(value)s”"
        )
        args = {"count": len(cut), "value": table["metering_point"][cut[0]]}
        yield Refusal(message, args, row=table.numbers[cut[0]], column="metering_point")


LAYOUT = Layout(
    "resources",
    [
        Column(
            "metering_point",
            POINT,
            label=gettext_noop("18 digits. Rows that share a point add up, and replace what it had"),
        ),
        Column("name", text(100), label=gettext_noop("Your name for the resource")),
        Column("zone", zone(), label=gettext_noop("Bidding zone")),
        Column("kind", choice(KINDS, KIND_WORDS), label=gettext_noop("production, consumption or storage")),
        Column(
            "technology",
            choice(TECHNOLOGIES, _TECHNOLOGIES),
            label=gettext_noop("hydro, wind, solar, thermal, battery or other"),
        ),
        Column(
            "brp",
            Parser(text(16).read, "code"),
            label=gettext_noop("The party code of the point's BRP"),
            article="88(1)",
        ),
        Column("up_mw", _MW, label=gettext_noop("What it can regulate up, to 3 decimals")),
        Column("down_mw", _MW, label=gettext_noop("What it can regulate down")),
        Column("flexibility_group", text(), False, label=gettext_noop("A name. For small points")),
        Column("grid_area", text(), False, label=gettext_noop("A group's spread is judged where this is given")),
        Column(
            "group_mw", _MW, False, label=gettext_noop("What a group with spare resources is to be prequalified for")
        ),
        Column(
            "object", text(120), False, label=gettext_noop("A name that joins resources into one regulating object")
        ),
        Column("valid_from", day(), False, label=gettext_noop("The day from which the row holds; today if empty")),
    ],
    examples=tuple(
        dict(zip(("metering_point", "name", "zone", "kind", "technology", "brp", "up_mw", "down_mw"), row, strict=True))
        for row in [
            ("707057500000000018", "Storfoss", "NO2", "production", "hydro", "9999909919920", "40", "40"),
            ("707057500000000025", "Cold store", "NO2", "consumption", "other", "9999909919920", "0.35", "0"),
        ]
    ),
    doubts=_rounded_ids,
    limit=100_000,
    max_faults=100_000,  # an aggregator mends its whole portfolio in one round
)


@dataclass(slots=True)
class Entry:
    """A resource, with what is said of its metering point."""

    point: str
    name: str
    zone: str
    kind: str
    technology: str
    brp: str  # a party's code
    up_mw: Decimal
    down_mw: Decimal
    grid_area: str = ""
    object: str = ""  # the name of its regulating object or flexibility group
    flexible: bool = False
    group_mw: Decimal | None = None
    row: int | None = None

    @classmethod
    def of(cls, row: Row) -> "Entry":
        values = row.values
        return cls(
            values["metering_point"],
            values["name"],
            values["zone"],
            values["kind"],
            values["technology"],
            values["brp"].upper(),
            values["up_mw"],
            values["down_mw"],
            values["grid_area"] or "",
            values["flexibility_group"] or values["object"] or "",
            bool(values["flexibility_group"]),
            values["group_mw"],
            row.number,
        )

    @property
    def stands_in(self) -> bool:
        return self.point.startswith(STAND_IN)

    @property
    def equipment(self) -> tuple[str, str, str, Decimal, Decimal]:
        """A change in any of these calls for reassessment."""
        return self.point, self.kind, self.technology, self.up_mw, self.down_mw

    @property
    def content(self) -> tuple[str | Decimal, ...]:
        return *self.equipment, self.name, self.zone, self.brp, self.grid_area, self.object
