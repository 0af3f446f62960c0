"""A fictional producer with 42 station groups: hydro, wind and a battery, in three zones."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal
from random import Random
from typing import NamedTuple

from django.utils.translation import gettext_noop

from portal.access import Actor
from portal.models import Organisation, Role
from portal.rules.products import Direction, Product
from qualification.models import GroupKind
from qualification.register import add_group
from sandbox import parties
from sandbox.nordic import SHAPES, level
from sandbox.simulation import span

USER, NAME, CODE = "tusenfoss", "Tusenfoss Demo AS", parties.gln(4200)
SPANS = ((0, 6), (6, 10), (10, 16), (16, 19), (19, 24))
AFRR_FROM_MW = 100  # smaller hydro plants have no controller for it

_PLANTS = {
    ("NO1", "hydro"): "Askefoss 140, Bjørnejuv 90, Dvergdal 60, Ekornfall 44, Gaupejuv 120, Haukestryk 70, "
    "Jervefoss 160, Kongledal 36, Lomtjern 52, Mårfall 100, Nissejuv 80, Oterstryk 28, Revefoss 64",
    ("NO1", "battery"): "Gnisten 40",
    ("NO3", "hydro"): "Rypefoss 110, Sølvjuv 76, Tiurdal 130, Ugledal 48, Vettefall 100, Ørnestryk 60",
    ("NO3", "wind"): "Blåsthei 90, Brisfjell 56, Floberget 72, Kastvind 120, Kulingnes 64, Rossåsen 48, "
    "Stormtuva 100, Trekkhei 40",
    ("NO5", "hydro"): "Brefall 150, Dryppdal 32, Fonnjuv 120, Isvatn 84, Kløftfoss 66, Regnbuefall 104, "
    "Skoddedal 58, Sluddvatn 40, Snøfonn 136, Tåkejuv 74, Urdfoss 50, Yrvatn 26",
    ("NO5", "wind"): "Havgula 80, Skumnes 52",
}


class Plant(NamedTuple):
    code: str
    name: str
    zone: str
    technology: str
    mw: int

    @property
    def volumes(self) -> dict[tuple[str, str], Decimal]:
        """Wind is only turned down, and a battery has too little energy for mFRR-D."""
        products = {
            "hydro": [Product.MFRR, Product.MFRR_D, *[Product.AFRR] * (self.mw >= AFRR_FROM_MW)],
            "wind": [Product.MFRR],
            "battery": [Product.AFRR, Product.MFRR],
        }[self.technology]
        directions = [Direction.DOWN] if self.technology == "wind" else list(Direction)
        return {(product, direction): Decimal(self.mw) for product in products for direction in directions}


_LISTED = [(*where, *plant.split()) for where, plants in _PLANTS.items() for plant in plants.split(", ")]
PLANTS = [
    Plant(f"NOKG7{n:04}", name, zone, technology, int(mw)) for n, (zone, technology, name, mw) in enumerate(_LISTED, 1)
]
ZONES = sorted({plant.zone for plant in PLANTS})


def create(*, at: datetime, plants: Iterable[Plant] = PLANTS) -> Organisation:
    party, staff = parties.add_provider(NAME, CODE), parties.staff()
    about = gettext_noop("Run the morning of a desk with 42 station groups: hydro, wind and a battery in three zones.")
    parties.add_user(USER, party, [Role.ADMIN], gettext_noop("Trading desk"), about)
    for plant in plants:
        add_plant(party, plant, by=staff, at=at)
    return party


def add_plant(party: Organisation, plant: Plant, *, by: Actor, at: datetime) -> None:
    add_group(
        party=party,
        code=plant.code,
        name=plant.name,
        zone=plant.zone,
        kind=GroupKind.STORAGE if plant.technology == "battery" else GroupKind.PRODUCTION,
        technology=plant.technology,
        up_mw=Decimal(0 if plant.technology == "wind" else plant.mw),
        down_mw=Decimal(plant.mw),
        volumes=plant.volumes,
        valid_from=parties.SINCE,
        by=by,
        at=at,
    )


def offered_mw(plant: Plant, product: str) -> int:
    return plant.mw // (2 if product == Product.MFRR else 4)


def capacity_bids(day: date, plant: Plant, product: str, direction: str, roll: Random) -> Iterator[dict[str, object]]:
    """One bid for the whole day, priced around the zone's usual level."""
    usual = SHAPES[plant.zone].capacity_price * (1 if product == Product.MFRR else 2) * roll.randint(70, 130)
    place = {"product": product, "station_group": plant.code, "direction": direction}
    for first, last in SPANS:
        price = Decimal(usual * level((first + last) // 2, direction) // 100).scaleb(-2)
        figures = {"mw": offered_mw(plant, product), "price": price}
        yield {"id": f"{plant.code}-{product}-{direction}", **place, **span(day, first, last), **figures}
