"""The exceptions' pages, used as their users use them. Times without a date are on Wednesday 2026-11-04."""

import html

from django.urls import reverse

from markets.capacity.models import Auction, Bid, Clearing
from markets.obligations.models import Obligation
from portal.messaging import notices
from portal.models import Notice
from qualification import register
from sandbox import parties
from tests.capacity_tables import DAY, listed

SETTLED = "2026-11-05T02:00"


def hours(start, end, day=DAY):
    return {"start": f"{day}T{start:02}:00", "end": f"{day}T{end:02}:00"}


def open_zone(world):
    """Day-ahead prices, without which nobody could have sent energy bids."""
    world.store("staff", "day-ahead", f"zone,start,end,price\nNO2,{DAY} 00:00,2026-11-05 00:00,40")


def post(world, user, route, *args, **data):
    return world.browser(user).post(reverse(route, args=args), {"reason": "A fault at Vik"} | data)


def do(world, route, *args, user="staff", **data):
    response = post(world, user, route, *args, **data)
    assert response.status_code == 302, response.context and response.context["form"].errors
    assert world.browser(user).get(response.url).status_code == 200
    return response.url


def refusal(world, route, *args, user="staff", **data):
    response = post(world, user, route, *args, **data)
    assert response.status_code == 400
    return " ".join(text for texts in response.context["form"].errors.values() for text in texts)


def read(world, user, route, *args, query=""):
    response = world.browser(user).get(reverse(route, args=args) + query)
    assert response.status_code == 200
    return html.unescape(response.content.decode())


def told(world, user):
    return "\n".join(notices.describe(notice) for notice in Notice.objects.filter(party=world.party(user)))


def accepted(world, user="fjellkraft"):
    return {row["id"]: row["accepted_mw"] for row in listed(world, user)}


def reasons(world, user="fjellkraft"):
    return {row["id"]: row["reason"] for row in listed(world, user)}


def lines(world, user="fjellkraft", kind="capacity"):
    names = ("quantity", "price", "factor", "amount", "article")
    rows = [[row[name] for name in names] for row in world.report(user) if row["kind"] == kind]
    return sorted((*map(float, row[:4]), row[4]) for row in rows)


def owed():
    standing = Obligation.objects.filter(ended_at=None)
    return sorted(standing.values_list("bid", "mw", "price", "marginal_price"))


def bid_row(ref):
    return Bid.objects.filter(ref=ref).latest("pk").pk


def auction(product="mFRR"):
    return Auction.objects.get(product=product, day=DAY).pk


def result(product="mFRR"):
    return Clearing.objects.get(auction=auction(product), current=True).pk


def bottleneck(world, mw, start=10, end=11, groups=("NOKG90901",), direction="up"):
    do(world, "bottleneck-new", groups=groups, direction=direction, mw=mw, **hours(start, end))


def add_group(world, code, zone, user="fjellkraft", mw=100):
    volumes = {(product, way): mw for product in parties.NORWEGIAN_PRODUCTS for way in ("up", "down")}
    about = {"code": code, "name": code, "zone": zone, "up_mw": mw, "down_mw": mw, "volumes": volumes}
    return register.add_group(
        party=world.party(user), **about, valid_from=parties.SINCE, by=world.actor("staff"), at=world.now
    )
