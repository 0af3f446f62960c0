"""A line names its station group and its bid, and naming it never issues it anew."""

import io
from importlib import import_module

import pytest
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from pypdf import PdfReader

from portal.messaging import notices
from portal.models import Mail
from qualification.models import StationGroup
from settlement import runs
from settlement.disputes import services
from settlement.models import Earning, Line
from tests.capacity_tables import DAY, GATE, bid, place, want
from tests.markets.activation.market import Market

GROUP = "NOKG90901"
NAMED = [
    ("aFRR", "capacity", GROUP, "a"),
    ("aFRR", "shortfall", GROUP, "a"),
    ("mFRR", "capacity", GROUP, "m1"),
    ("mFRR", "capacity", GROUP, "m2"),
    ("mFRR", "energy", GROUP, "e"),
    ("mFRR", "shortfall", GROUP, ""),  # one line for both bids
]


@pytest.fixture
def settled(world):
    want(world, 20, product="aFRR")
    want(world, 30)
    place(world, bid("a", 20, 5, product="aFRR"), bid("m1", 20, 4), bid("m2", 10, 4))
    world.move(GATE)
    market = Market(world)
    world.store(
        "fjellkraft", "availability", f"station_group,direction,start,end,mw\n{GROUP},up,{DAY}T10:00,{DAY}T11:00,12"
    )
    market.bid("e", 20, 50)
    market.need(20)
    world.move("2026-11-05T03:00")
    return world


def named(world, user="fjellkraft"):
    rows = [row for row in world.report(user) if row["kind"] not in ("imbalance", "fee")]
    return sorted({(row["product"], row["kind"], row["station_group"], row["bid"]) for row in rows})


def stored():
    sums = Earning.objects.exclude(amount=0).values_list("day", "monthly", "station_group", "product", "kind", "amount")
    return list(Line.objects.order_by("pk").values()), sorted(sums)


def test_every_export_names_the_group_and_the_bid(settled):
    assert named(settled) == named(settled, "staff") == NAMED
    assert list(settled.report("staff")[0])[-3:] == ["party", "station_group", "bid"]
    listed = settled.browser("fjellkraft").get("/settlement/weeks/2026-W45/lines/?kind=energy&export=csv")
    assert f",{GROUP},e," in listed.getvalue().decode()
    pdf = settled.api("fjellkraft").get("/api/v1/settlement/weeks/2026-W45.pdf").content
    text = "".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages)
    assert all(words in text for words in (settled.party("staff").name, "9999909919920", GROUP))


def test_lines_from_before_get_their_names_and_none_is_issued_anew(settled):
    line, now = Line.objects.get(kind="shortfall", product="aFRR"), settled.now
    dispute = services.dispute_line(line=line, ground="error", reason="Why", by=settled.actor("fjellkraft"), at=now)
    services.answer(dispute=dispute, upheld=True, text="Yes", correction=7, by=settled.actor("staff"), at=now)
    runs.settle(day=line.day, at=now)
    assert Line.objects.values_list("station_group", "bid").get(origin=f"dispute:{dispute.pk}") == (GROUP, "a")
    wanted = stored()

    Line.objects.update(station_group="", bid="", origin="")
    Earning.objects.all().delete()
    key = ("settlement", "0006_name_earlier_lines")
    apps = MigrationLoader(None).project_state(key).apps
    for step in import_module(f"settlement.migrations.{key[1]}").Migration.operations:
        step.code(apps, connection.schema_editor())
    assert stored() == wanted

    # What could not be derived comes with the day's next run.
    Line.objects.filter(kind="energy").update(station_group="", bid="")
    final = runs.settle(day=line.day, at=runs.final_at(line.day))
    assert (final.added, final.dropped, stored()) == (0, 0, wanted)


def test_a_plants_name_stands_beside_its_code_for_those_who_may_see_the_group(world):
    StationGroup.objects.filter(code=GROUP).update(name="Stor<foss>")
    for user in ("fjellkraft", "elvekraft"):
        notices.notify(world.party(user), "About %(group)s", {"group": GROUP}, at=world.now)
    letters = Mail.objects.filter(subject__contains="About").order_by("pk")
    assert ["Stor<foss>" in letter.body for letter in letters] == [True, False]
    place(world, bid("a", 20, 5))
    own = world.browser("fjellkraft")
    assert all(f"About Stor&lt;foss&gt; ({GROUP})" in own.get(page).text for page in ("/", "/notices/"))
    assert f"About {GROUP}" in world.browser("elvekraft").get("/notices/").text
    assert f'Stor&lt;foss&gt; <span class="code">{GROUP}</span>' in own.get(f"/capacity/bids/?day={DAY}&view=rows").text
    assert f",{GROUP}," in own.get(f"/capacity/bids/?day={DAY}&export=csv").getvalue().decode()
