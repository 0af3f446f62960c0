"""The layouts of `parties`, `users`, `station-groups` and `metering-points`."""

from dataclasses import replace

from portal.reading import Column, Layout, Parser, choice, day, direction, number, text, zone
from portal.reading.limits import HEAVY_ROWS
from portal.rules.refusals import gettext_noop
from qualification.prequalification.rules.standards import STANDARDS
from qualification.resources.rules import table as resources
from qualification.rules.codes import COUNTRIES

FLEXIBILITY = "flexibility"
_code = text(30).read
CODE = Parser(lambda cell, spelling: "".join(_code(cell, spelling).split()).upper(), "code")
_MW = number(3, 0, resources.MAX_MW)
PARTY = Column(
    "party", CODE, aliases=("bsp", "aktør", "party code", "aktørkode"), label=gettext_noop("The party's code")
)
_EXAMPLE_PARTY = "7080000000012"

PARTIES = Layout(
    "parties",
    [
        Column(
            "code",
            CODE,
            aliases=("gln", "eic", "party code", "aktørkode", "kode"),
            label=gettext_noop("A GLN or an EIC"),
        ),
        Column("name", text(120)),
        Column("organisation_number", CODE, False, aliases=("organisasjonsnummer", "org nr", "organization number")),
        Column("bsp_since", day(), False, label=gettext_noop("The day from which it is a BSP")),
        Column("brp_since", day(), False, label=gettext_noop("The day from which it is a BRP")),
        Column(
            "admin_email",
            text(254),
            False,
            aliases=("email", "e-post"),
            label=gettext_noop("Who is to be invited as its admin"),
        ),
        Column("phone", Parser(text(30).read, "code"), False, aliases=("telephone", "telefon", "tlf")),
        Column("address", text(200), False, aliases=("adresse",)),
        Column(
            "country",
            choice(COUNTRIES),
            False,
            aliases=("land",),
            label=gettext_noop("NO, SE, FI or DK; the TSO's if empty"),
        ),
        Column("brp_until", day(), False, label=gettext_noop("The first day on which it is no longer a BRP")),
    ],
    key=("code",),
    limit=HEAVY_ROWS,
    examples=(
        {"code": _EXAMPLE_PARTY, "name": "Eksempelkraft AS", "organisation_number": "999000002"}
        | {"bsp_since": "2024-01-01", "brp_since": "2024-01-01", "admin_email": "admin@example.org"},
    ),
)

USERS = Layout(
    "users",
    [
        PARTY,
        Column("email", text(254), aliases=("e-post", "e-mail address")),
        Column(
            "role",
            choice(("admin", "trader", "viewer")),
            aliases=("rolle",),
            label=gettext_noop("admin, trader or viewer"),
        ),
    ],
    limit=HEAVY_ROWS,
    examples=({"party": _EXAMPLE_PARTY, "email": "desk@example.org", "role": "trader"},),
)

_KINDS = choice((*resources.KINDS, FLEXIBILITY), resources.KIND_WORDS | {"fleksibilitet": FLEXIBILITY})
_EXAMPLE_GROUP = {"code": "NOKG00101", "name": "Storfoss", "party": _EXAMPLE_PARTY, "zone": "NO2"}
_EXAMPLE_GROUP |= {"kind": "production", "technology": "hydro", "product": "mFRR", "valid_from": "2024-06-01"}
STATION_GROUPS = Layout(
    "station-groups",
    [
        Column("code", Parser(text().read, "code"), aliases=("station group", "stasjonsgruppe", "kode")),
        Column("name", text(120)),
        PARTY,
        Column("zone", zone(), label=gettext_noop("Bidding zone")),
        Column("kind", _KINDS, label=gettext_noop("production, consumption, storage or flexibility")),
        next(column for column in resources.LAYOUT.columns if column.name == "technology"),
        Column("product", choice([str(product) for product in STANDARDS]), label=gettext_noop("aFRR, mFRR or mFRR-D")),
        Column("direction", direction()),
        Column("mw", _MW, label=gettext_noop("The prequalified volume. 0 ends one that was carried over")),
        Column("valid_from", day(), label=gettext_noop("The day on which it was last prequalified")),
        Column("brp", CODE, False, label=gettext_noop("The BRP's code; the party itself if empty"), article="88(1)"),
        Column(
            "valid_until",
            day(),
            False,
            label=gettext_noop("The day on which it expires; as late as the terms allow if empty"),
        ),
        Column("up_mw", _MW, False, label=gettext_noop("What it can regulate up; its largest volume up if empty")),
        Column("down_mw", _MW, False, label=gettext_noop("What it can regulate down")),
        Column(
            "object",
            text(120),
            False,
            "",
            label=gettext_noop("The regulating object that the row is about, if not the whole group"),
        ),
        Column("grid_section", text(), False, label=gettext_noop("The part of the grid behind a transmission limit")),
        Column(
            "exception", text(2000), False, label=gettext_noop("The reason for an exception from Art. 8(2)(d) or (g)")
        ),
    ],
    key=("code", "object", "product", "direction"),
    limit=HEAVY_ROWS,
    examples=(_EXAMPLE_GROUP | {"direction": "up", "mw": "40"}, _EXAMPLE_GROUP | {"direction": "down", "mw": "30"}),
)

METERING_POINTS = replace(
    resources.LAYOUT,
    kind="metering-points",
    columns=[
        PARTY,
        Column(
            "station_group",
            text(),
            False,
            label=gettext_noop("In place of the object's name, where the group has one object"),
        ),
        *(column for column in resources.LAYOUT.columns if column.name != "valid_from"),
    ],
    examples=(
        {"party": _EXAMPLE_PARTY, "station_group": "NOKG00101", **resources.LAYOUT.examples[0], "brp": _EXAMPLE_PARTY},
    ),
    rare=True,
)
