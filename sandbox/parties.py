"""The parties of every sandbox, and what it takes to add more. All of them are fictional."""

from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal

from django.utils.translation import gettext_noop
from stdnum import ean

from portal.access import STAFF, Actor
from portal.models import Membership, Organisation, Role, User
from portal.rules.products import Direction, Product
from portal.rules.tsos import SWEDEN
from qualification.register import add_group
from sandbox.models import Persona

SINCE = date(2024, 1, 1)
# Providers' software addresses its documents to this code, so the sandbox's TSO answers to it.
TSO_CODE = "10X1001A1001A38Y"
SWEDISH_TSO_CODE = "9999908070004"
PROVIDERS = {"fjellkraft": ("9999909919920", "NOKG90901"), "elvekraft": ("9999909919937", "NOKG90902")}
NORWEGIAN_PRODUCTS = (Product.AFRR, Product.MFRR, Product.MFRR_D)


def gln(number: int) -> str:
    """A made-up GLN with a right check digit."""
    digits = f"9999908{number:05}"
    return digits + ean.calc_check_digit(digits)


def staff(code: str = TSO_CODE) -> Actor:
    """A TSO, as the simulation plays it."""
    return Actor(None, Organisation.objects.get(code=code), STAFF)


def acting_for(party: Organisation) -> Actor:
    return Actor(None, party, frozenset({Role.ADMIN}))


def add_user(username: str, party: Organisation, roles: Iterable[Role], title: str = "", description: str = "") -> User:
    """With a title, visitors can pick this user at sign-in."""
    user = User.objects.create_user(username, f"{username}@sandbox.example")
    Membership.objects.bulk_create(Membership(user=user, party=party, role=role) for role in roles)
    if title:
        Persona.objects.create(user=user, title=title, description=description)
    return user


def add_provider(name: str, code: str, country: str = "NO") -> Organisation:
    """A BSP that is its own BRP."""
    return Organisation.objects.create(
        name=name, code=code, country=country, tso=staff().party, bsp_since=SINCE, brp_since=SINCE
    )


def add_swedish_tso() -> Organisation:
    tso = Organisation.objects.create(name="Sandlådans Kraftnät", code=SWEDISH_TSO_CODE, country=SWEDEN)
    about = gettext_noop("Run Sweden's FCR market: set the demand, judge a step test, and complete a buy-back.")
    add_user("staff-se", tso, sorted(STAFF), gettext_noop("Swedish TSO staff"), about)
    return tso


def add_swedish_provider(name: str, code: str) -> Organisation:
    """In Sweden's terms, the provider is a BRP."""
    tso = staff(SWEDISH_TSO_CODE).party
    return Organisation.objects.create(name=name, code=code, country=SWEDEN, tso=tso, bsp_since=SINCE, brp_since=SINCE)


def create(*, at: datetime) -> None:
    tso = Organisation.objects.create(name="Sandbox Grid", code=TSO_CODE, number="123456785", address="Demo Street 1")
    mw = Decimal(1000)
    for username, (code, group) in PROVIDERS.items():
        party = add_provider(f"{username.title()} Demo AS", code)
        about = gettext_noop("Bid 1,000 MW of hydro in NO2, see what was accepted, and read the weekly report.")
        add_user(username, party, [Role.ADMIN], gettext_noop("Provider"), about)
        add_group(
            party=party,
            code=group,
            name=f"{username.title()} hydro",
            zone="NO2",
            up_mw=mw,
            down_mw=mw,
            volumes={(product, direction): mw for product in NORWEGIAN_PRODUCTS for direction in Direction},
            valid_from=SINCE,
            by=staff(),
            at=at,
        )
    about = gettext_noop("Set the demand, check the auctions, and follow every party's settlement.")
    add_user("staff", tso, sorted(STAFF), gettext_noop("TSO staff"), about)
