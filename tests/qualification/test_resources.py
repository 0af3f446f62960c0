"""Art. 8(3), 8a and 88(1)."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from hypothesis import given, settings
from hypothesis import strategies as st

from portal.reading.listing import list_file
from portal.scheduling import schedule
from qualification.resources import services
from qualification.resources.models import MeteringPoint, ObjectPeriod, RegulatingObject, Resource
from qualification.resources.queries import points_of_brp
from qualification.resources.rules.conditions import Limits
from qualification.resources.rules.packing import pack
from qualification.resources.rules.table import Entry
from tests.qualification.making import ELV, acting, articles, plant, point, row, small, table, told

TODAY = date(2026, 11, 2)


def faults(world, *rows, user="fjellkraft"):
    return [(error["row"], error["article"]) for error in world.refused(user, "resources", table(*rows))]


def test_read_prints_a_norwegian_file_in_the_tables_own_words():
    file = "Målepunkt;Navn;Sone;Type;Teknologi;Balanseansvarlig;Opp;Ned\n"
    file += "707057500000000018;Kjøl;NO1;forbruk;annet;9999909919920;0,250;0"
    [printed] = list_file(file.encode(), "resources")[0]
    assert list(printed.values()) == [
        "707057500000000018",
        "Kjøl",
        "NO1",
        "consumption",
        "other",
        "9999909919920",
        "0.25",
        "0",
    ]


def test_each_condition_of_a_flexibility_group_is_refused_by_its_article(world):
    for rows, expected in [
        ([small(1), small(2), small(3, zone="NO1")], [(4, "8a(2)(a)")]),
        ([small(1), small(2, brp=ELV), small(3)], [(3, "8a(2)(b)")]),
        ([small(1), small(2, "1")], [(3, "8a(2)(c)")]),
        ([small(1), small(2), small(2, "0.4")], [(3, "8a(2)(c)")]),  # the rows of a point add up
        ([small(1), small(2, "0.399")], [(2, "8a(2)(e)")]),
        ([*(small(n, "0.625") for n in range(8)), small(9, "0.001")], [(2, "8a(2)(e)")]),
        ([small(1, "0.81", area="A"), small(2, "0.19", area="B")], [(2, "8a(2)(f)")]),
        ([row(1), row(1, brp=ELV, object="Other")], [(3, "88(1)")]),
        ([row(1, brp="7080000000012")], [(2, "88(1)")]),
        ([row(1, zone="SE3")], [(2, "9(1)")]),
        ([row(1, object="Both"), row(2, object="Both", technology="wind")], [(3, "8(2)(f)")]),
        ([row(1, since="2026-11-01")], [(2, "8(3)")]),
    ]:
        assert faults(world, *rows) == expected, rows
    assert not MeteringPoint.objects.exists() and not RegulatingObject.objects.exists()


def test_groups_on_the_very_limits_are_taken(world):
    least = [small(1, "0.8", area="A"), small(2, "0.2", area="B")]
    most = [*(small(n, "0.999", "Full") for n in range(3, 8)), small(8, "0.005", "Full")]
    world.store("fjellkraft", "resources", table(*least, *most))
    assert dict(ObjectPeriod.objects.values_list("object__name", "up_mw")) == {"Pool": 1, "Full": 5}


def test_a_group_may_hold_spare_resources_beyond_what_it_is_prequalified_for(world):
    rows = [small(n, "0.9") + ",5" for n in range(7)]
    world.store("fjellkraft", "resources", table(*rows).replace("valid_from", "valid_from,group_mw"))
    assert (ObjectPeriod.objects.get().up_mw, RegulatingObject.objects.get().limit_mw) == (Decimal("6.3"), 5)


def test_there_are_no_flexibility_groups_before_the_2026_terms(world, settings):
    settings.EDITIONS = settings.EDITIONS | {"2026": date(2026, 11, 3)}
    assert faults(world, small(1), small(2)) == [(2, "8a(1)")]


def test_a_later_table_is_judged_with_what_the_group_has(world):
    world.store("fjellkraft", "resources", table(small(1), small(2)))
    assert faults(world, small(3, zone="NO1")) == [(2, "8a(2)(a)")]
    answer = world.store("fjellkraft", "resources", table(small(1), small(2, "0.7"), small(3)))
    assert answer["summary"] == "Metering points: 1 new, 1 changed, 1 unchanged."
    assert ObjectPeriod.objects.get().up_mw == Decimal("1.9")


def test_a_point_has_one_provider_and_the_refusal_does_not_name_it(world):
    unit = plant(world, 1)
    [error] = world.refused("elvekraft", "resources", table(row(1, brp=ELV)))
    assert error["article"] == "8a(2)(d)"
    assert "jellkraft" not in error["message"] and "9999909919920" not in error["message"]
    services.remove_object(unit=unit, day=date(2026, 12, 1), **acting(world, "fjellkraft"))
    assert faults(world, row(1, brp=ELV, since="2026-11-30"), user="elvekraft") == [(2, "8a(2)(d)")]
    world.store("elvekraft", "resources", table(row(1, brp=ELV, since="2026-12-01")))


def test_a_change_of_brp_holds_from_its_day(world):
    unit, new = plant(world, 1), world.party("elvekraft")
    services.change_brp(unit=unit, brp=new, day=date(2026, 12, 1), **acting(world, "fjellkraft"))
    for day, holder in ((date(2026, 11, 30), "fjellkraft"), (date(2026, 12, 1), "elvekraft")):
        held = {user: points_of_brp(world.party(user), day).count() for user in ("fjellkraft", "elvekraft")}
        assert held == {"fjellkraft": 0, "elvekraft": 0} | {holder: 1}
    assert "names you as its BRP" in told(world, "elvekraft")[-1]


def test_the_forms_add_change_and_remove_a_resource(world):
    browser = world.browser("fjellkraft")
    form = {"metering_point": point(1), "name": "G1", "zone": "NO2", "kind": "production", "technology": "hydro"}
    form |= {"brp": world.party("fjellkraft").pk, "up_mw": "12,5", "down_mw": "0", "valid_from": "2026-11-02"}
    assert "check digit" in browser.post("/objects/resources/add/", form | {"metering_point": "7" * 18}).text
    browser.post("/objects/resources/add/", form)
    browser.post("/objects/resources/add/", form | {"name": "G2"})
    assert ObjectPeriod.objects.get().up_mw == 25
    second = Resource.objects.get(name="G2")
    assert world.browser("elvekraft").get(f"/objects/resources/{second.pk}/").status_code == 404
    browser.post(f"/objects/resources/{second.pk}/", form | {"name": "G2", "up_mw": "20", "valid_from": "2026-11-10"})
    first = Resource.objects.get(name="G1", point__valid_until=None)
    browser.post(f"/objects/resources/{first.pk}/remove/", {"valid_from": "2026-11-20"})
    periods = ObjectPeriod.objects.order_by("valid_from").values_list("valid_from__day", "valid_until__day", "up_mw")
    assert list(periods) == [(2, 10, 25), (10, 20, Decimal("32.5")), (20, None, 20)]


def upload(world, rows):
    browser = world.browser("fjellkraft")
    url = browser.post("/objects/resources/upload/", {"file": SimpleUploadedFile("a.csv", table(*rows).encode())}).url
    assert "<progress" in browser.get(url).text
    for job in schedule.ready(world.now):
        assert schedule.run(job, world.now)
    return browser, url


def test_an_upload_lists_every_fault_however_many(world):
    mistyped = [small(n).replace(point(n), point(n)[:-1] + str((int(point(n)[-1]) + 1) % 10)) for n in range(300)]
    browser, url = upload(world, [*mistyped, small(300, "1.5")])
    listed = browser.get(url + "?export=csv").getvalue().decode().splitlines()
    assert len(listed) == 302 and "8a(2)(c)" in listed[-1]
    assert "nothing was stored" in browser.get(url).text and not Resource.objects.exists()


def test_an_aggregator_uploads_and_packs_and_may_send_the_same_file_again(world):
    rows = [small(n, "0.1", "", area=f"Area {n % 3}") for n in range(120)] + [small(200, "0.5", "", zone="NO1")]
    browser, url = upload(world, rows)
    assert "121 new" in browser.get(url).text
    assert "NO2" in browser.get("/objects/resources/pack/").text
    browser.post("/objects/resources/pack/", {"prefix": "Homes"})
    packed = dict(ObjectPeriod.objects.values_list("object__name", "up_mw"))
    assert packed == {"Homes NO2 001": 4, "Homes NO2 002": 4, "Homes NO2 003": 4}
    assert "121 unchanged" in world.store("fjellkraft", "resources", table(*rows))["summary"]
    assert articles(services.pack, prefix="Homes", **acting(world, "fjellkraft")) == ["8a(2)"]


LIMITS = Limits(Decimal(1), Decimal(1), Decimal(5), 80)
KW = st.integers(0, 999)


def entries(points):
    return [
        Entry(str(n), "", zone, "", "", "BRP", Decimal(up) / 1000, Decimal(down) / 1000, area)
        for n, (up, down, zone, area) in enumerate(points)
    ]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.tuples(KW, KW, st.sampled_from(["NO1", "NO2"]), st.sampled_from(["A", "A", "B", ""])), max_size=80))
def test_every_packed_group_is_valid_and_no_resource_is_lost(points):
    packing = pack(entries(points), LIMITS)
    placed = [entry for group in packing.groups for entry in group] + packing.left
    assert sorted(int(entry.point) for entry in placed) == list(range(len(points)))
    for group in packing.groups:
        way = max(("up_mw", "down_mw"), key=lambda way: sum(getattr(entry, way) for entry in group))
        total = sum(getattr(entry, way) for entry in group)
        assert 1 <= total <= 5 and len({entry.zone for entry in group}) == 1
        for area in "AB":
            assert sum(getattr(entry, way) for entry in group if entry.grid_area == area) <= total * Decimal("0.8")


@pytest.mark.parametrize(("in_b", "left"), [(0, 100), (10, 50), (25, 0)])
def test_packing_leaves_out_no_more_of_a_crowded_area_than_it_must(in_b, left):
    points = [(100, 0, "NO1", "A")] * (100 - in_b) + [(100, 0, "NO1", "B")] * in_b
    assert len(pack(entries(points), LIMITS).left) == left
