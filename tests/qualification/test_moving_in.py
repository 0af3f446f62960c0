"""Carrying over parties, station groups, metering points, collateral and people."""

import csv
import io
from datetime import date

import pytest
from django.test import Client

from portal.accounts.models import Invitation
from portal.models import AuditEntry, Mail, Organisation, Role, User
from qualification import register
from qualification.cases import reminders
from qualification.grouping.members import waiting
from qualification.grouping.models import Assignment
from qualification.models import StationGroup
from qualification.prequalification.models import Prequalification
from qualification.resources import services as resources
from qualification.resources.models import MeteringPoint, RegulatingObject, Resource
from sandbox import parties
from settlement.collateral.models import Posting
from tests.portal.accounts.people import link_in_mailbox, sign_up
from tests.qualification import making
from tests.qualification.making import ELV, acting, biddable, point, told

OLD, TODAY = "7080000000012", date(2026, 11, 2)
PARTIES = "code,name,organisation_number,bsp_since,brp_since,admin_email,phone"
PARTY = f"{OLD},Gammelkraft AS,999 000 002,2019-05-01,2019-05-01,Chief@example.org,+47 22 00 00 00"
GROUP = {"code": "NOKG00101", "name": "Storfoss", "party": OLD, "zone": "NO2", "kind": "production"}
GROUP |= {"technology": "hydro", "product": "mFRR", "direction": "up", "mw": "40", "valid_from": "2023-06-01"}
GROUP |= dict.fromkeys(("brp", "valid_until", "up_mw", "down_mw", "object", "grid_section", "exception"), "")
POINTS = "party,station_group,metering_point,name,zone,kind,technology,brp,up_mw,down_mw"
KINDS = ("parties", "station-groups", "metering-points", "collateral", "users")


def groups(*rows):
    return "\n".join([",".join(GROUP), *(",".join((GROUP | row).values()) for row in rows)])


def points(*sizes, zone="NO2"):
    rows = (f"{OLD},NOKG00101,{point(n)},G{n},{zone},production,hydro,{OLD},{mw},0" for n, mw in enumerate(sizes))
    return "\n".join([POINTS, *rows])


def exported(world, kind):
    return world.api("staff").get(f"/api/v1/imports/{kind}/export/").getvalue().decode()


def group(code="NOKG00101"):
    return StationGroup.objects.get(code=code)


@pytest.fixture
def old(world):
    world.store("staff", "parties", f"{PARTIES}\n{PARTY}")
    return Organisation.objects.get(code=OLD)


@pytest.fixture
def chief(world, old):
    parties.add_user("chief", old, [Role.ADMIN])
    return acting(world, "chief")


def test_an_admin_is_invited_when_staff_choose_and_then_bids_with_the_old_code(world, old, client):
    world.store("staff", "station-groups", groups({}))
    world.store("staff", "users", f"party,email,role\n{OLD},desk@example.org,trader")
    assert (old.number, old.phone, old.bsp_since) == ("999000002", "+47 22 00 00 00", date(2019, 5, 1))
    assert not Mail.objects.exists()
    assert world.browser("fjellkraft").get("/moving-in/invitations/").status_code == 403
    world.browser("staff").post("/moving-in/invitations/", {"invitation": Invitation.objects.get(roles=["admin"]).pk})
    assert [mail.to for mail in Mail.objects.all()] == ["chief@example.org"]
    client.get(link := link_in_mailbox(Client(), "chief@example.org"))
    sign_up(client, "chief", onward=link)
    client.post(link)
    bid = "id,product,station_group,direction,start,end,mw,price\n"
    bid += "a,mFRR,NOKG00101,up,2026-11-04T08:00,2026-11-04T09:00,{},9"
    assert world.refused("chief", "capacity-bids", bid.format(41))
    world.store("chief", "capacity-bids", bid.format(40))
    log = client.get("/audit/").text
    assert "Carried over Gammelkraft AS" in log and "Carried over the station group NOKG00101" in log


def test_the_five_years_run_on_from_the_first_approval(world, chief):
    rows = [{}, {"direction": "down", "valid_until": "2027-01-01"}, {"product": "aFRR", "valid_from": "2021-11-02"}]
    [warning] = world.store("staff", "station-groups", groups(*rows))["warnings"]
    assert warning["row"] == 4 and "expired on 2026-11-02" in warning["message"]
    assert [biddable(group(), day) for day in ("2028-05-31", "2028-06-01")] == [40, 0]
    assert register.groups_on(TODAY)["NOKG00101"].volumes == {("mFRR", "up"): 40, ("mFRR", "down"): 40}
    reminders.run("2026-12-02", world.now)
    assert told(world, "chief")[-1].startswith("Prequalified volumes that expire on 2027-01-01: 1")


@pytest.mark.parametrize(
    ("rows", "article"),
    [
        ([{}, {"direction": "down", "zone": "NO1"}], "8(2)(a)"),
        ([{"object": "A"}, {"object": "B", "brp": ELV}], "8(2)(b)"),
        ([{"mw": "0"}], "8(2)(c)"),
        ([{"object": "A"}, {"object": "B", "grid_section": "Island"}], "8(2)(d)"),
        ([{"object": "A"}, {"object": "B", "kind": "consumption", "exception": "Please"}], "8(2)(e)"),
        ([{"object": "A"}, {"object": "B", "technology": "wind"}], "8(2)(f)"),
        ([{"object": "A"}, {"object": "B", "kind": "storage"}], "8(2)(g)"),
        ([{"object": "A"}, {"object": "B", "kind": "flexibility", "mw": "3"}], "8(2)(h)"),
        ([{"kind": "flexibility", "product": "aFRR"}], "8a(1)"),
        ([{"zone": "SE3"}], "9(1)"),
        ([{"brp": "7080000000029"}], "88(1)"),
        ([{"up_mw": "39"}], "6(3)(b)"),
    ],
)
def test_a_group_that_the_terms_forbid_is_refused_with_all_the_others(world, old, rows, article):
    errors = world.refused("staff", "station-groups", groups({"code": "GOOD", "name": "Good"}, *rows))
    assert errors[0]["article"] == article and errors[0]["row"] > 2
    assert not StationGroup.objects.filter(party=old).exists()


@pytest.mark.parametrize(
    ("was", "given", "words"),
    [
        (OLD, "7080000000013", "check digit"),
        ("999 000 002", "999000003", "not an organisation number"),
        ("Chief@", "Chief at ", "not an e-mail address"),
        ("+47 22", "ask Kari 22", "not one telephone number"),
    ],
)
def test_a_mistyped_party_is_refused_at_its_row(world, was, given, words):
    [error] = world.refused("staff", "parties", f"{PARTIES}\n{PARTY.replace(was, given)}")
    assert error["row"] == 2 and words in error["message"]


def test_whoever_registered_the_code_first_does_not_get_the_party(world):
    making.company(world, code=OLD)
    User.objects.filter(username="newco").update(email="x@example.org")
    assert "x@example.org has registered" in world.refused("staff", "parties", f"{PARTIES}\n{PARTY}")[0]["message"]
    world.store("staff", "parties", f"{PARTIES}\n{PARTY.replace('Chief', 'x')}")
    assert world.party("newco").is_bsp(TODAY)


def test_a_table_takes_no_other_partys_group_and_rewrites_no_past_role(world, old):
    assert "another party" in world.refused("staff", "station-groups", groups({"code": "NOKG90901"}))[0]["message"]
    assert "past days" in world.refused("staff", "parties", f"code,name,brp_since\n{ELV},Elv,2026-10-01")[0]["message"]
    assert world.send("fjellkraft", "parties", f"{PARTIES}\n{PARTY}").status_code == 403
    assert world.api("fjellkraft").get("/api/v1/imports/parties/export/").status_code == 403


def test_a_corrected_address_replaces_the_invitation_but_an_old_file_lets_nobody_back_in(world, old):
    world.store("staff", "parties", f"{PARTIES}\n{PARTY.replace('Chief', 'boss')}")
    assert [one.email for one in Invitation.objects.all()] == ["boss@example.org"]
    Invitation.objects.all().delete()
    parties.add_user("chief", old, [Role.ADMIN])
    assert world.store("staff", "parties", f"{PARTIES}\n{PARTY.replace('Chief', 'gone')}")["warnings"]
    assert world.store("staff", "users", f"party,email,role\n{OLD},gone@example.org,admin")["warnings"]
    assert not Invitation.objects.exists()


def test_every_export_and_every_table_goes_in_again_and_changes_nothing(world, old):
    mixed = {"code": "NOKG00102", "name": "Mixed", "brp": ELV, "exception": "It evens out the plant"}
    tables = {
        "parties": f"{PARTIES}\n{PARTY}",
        "station-groups": groups({}, mixed | {"object": "Plant"}, mixed | {"object": "Battery", "kind": "storage"}),
        "metering-points": points(25, 20),
        "collateral": f"party,reference,form,amount\n{OLD},G-17,guarantee,250000",
        "users": f"party,email,role\n{OLD},desk@example.org,trader",
    }
    for kind, table in tables.items():
        world.store("staff", kind, table)
    making.in_market(world, 9)
    before, entries = (
        {kind: exported(world, kind) for kind in KINDS},
        AuditEntry.objects.filter(code__contains="carried"),
    )
    count = entries.count()
    for kind in KINDS:
        for table in (before[kind], tables[kind]):
            assert not world.store("staff", kind, table)["warnings"]
    assert entries.count() == count and before == {kind: exported(world, kind) for kind in KINDS}
    rows = {(row["code"], row["object"]): row for row in csv.DictReader(io.StringIO(before["station-groups"]))}
    assert [rows["NOKG00101", "Storfoss"][name] for name in ("mw", "up_mw", "valid_until")] == [
        "40",
        "45",
        "2028-06-01",
    ]
    assert rows["NOKG00102", "Battery"]["exception"] == "It evens out the plant"


def test_a_second_import_changes_what_differs_from_today(world, old):
    world.store("staff", "station-groups", groups({}, {"direction": "down"}, {"code": "B", "name": "B"}))
    rows = [{"mw": "55", "brp": ELV}, {"direction": "down", "mw": "0"}, {"code": "B", "name": "B"}]
    assert "0 new, 1 changed, 1 unchanged" in world.store("staff", "station-groups", groups(*rows))["summary"]
    yesterday, today = (register.groups_on(day)["NOKG00101"] for day in (date(2026, 11, 1), TODAY))
    assert (yesterday.volumes, yesterday.brp_id) == ({("mFRR", "up"): 40, ("mFRR", "down"): 40}, old.pk)
    assert (today.volumes, today.brp_id) == ({("mFRR", "up"): 55}, world.party("elvekraft").pk)
    for amount in (100, 120):
        world.store("staff", "collateral", f"party,reference,form,amount\n{OLD},A,cash,{amount}")
    assert sum(posting.held for posting in Posting.objects.all()) == 120


def test_a_sandbox_group_can_be_changed_by_a_table_too(world):
    had = register.groups_on(TODAY)["NOKG90901"].volumes
    world.store(
        "staff", "station-groups", groups({"code": "NOKG90901", "party": making.FJELL, "valid_from": "2024-01-01"})
    )
    assert register.groups_on(TODAY)["NOKG90901"].volumes == had | {("mFRR", "up"): 40}


def test_a_carried_group_is_changed_prequalified_and_regrouped_and_the_old_table_undoes_none_of_it(world, chief):
    table = groups({"object": "A"}, {"object": "B", "mw": "10"})
    world.store("staff", "station-groups", table)
    first, second = RegulatingObject.objects.order_by("name")
    form = {"name": "A", "zone": "NO2", "kind": "production", "technology": "hydro", "brp": first.party_id}
    form |= {"up_mw": "60", "down_mw": "0", "object": "A", "valid_from": "2026-11-02"}
    page = world.browser("chief").post(
        f"/objects/resources/{Resource.objects.get(object=first).pk}/", form, follow=True
    )
    assert "Equipment has changed" in page.text and "not listed yet" in page.text
    making.prequalified(world, first, 60, user="chief")
    moving = {"objects": [second.pk], "group": 0, "ground": "8(5)(a)", "reason": "A line", "effective_on": "2026-11-30"}
    world.browser("staff").post(f"/groups/{group().pk}/regroup/", moving)
    answer = world.store("staff", "station-groups", table)
    assert "0 changed" in answer["summary"] and "changed in the portal" in answer["warnings"][0]["message"]
    target = Assignment.objects.get(object=second, valid_until=None).group
    assert [biddable(group(), "2026-11-29"), biddable(group(), "2026-11-30"), biddable(target, "2026-11-30")] == [
        70,
        60,
        10,
    ]
    resources.remove_object(unit=first, day=date(2026, 12, 1), **chief)
    assert biddable(group(), "2026-12-01") == 0
    carried = Prequalification.objects.get(object=second)
    assert "carried over without its log" in world.browser("chief").get(carried.get_absolute_url()).text


def test_named_objects_replace_the_one_that_stood_for_the_group(world, old):
    world.store("staff", "station-groups", groups({}))
    answer = world.store("staff", "station-groups", groups({"object": "A", "mw": "25"}, {"object": "B", "mw": "20"}))
    assert "replace “Storfoss”" in answer["warnings"][0]["message"]
    assert [biddable(group(), day) for day in ("2026-11-01", "2026-11-02")] == [40, 45] and not waiting(TODAY)


def test_the_points_that_are_listed_later_must_be_all_of_them_and_need_no_reassessment(world, chief):
    world.store("staff", "station-groups", groups({}))
    assert "List all of its points" in world.refused("staff", "metering-points", points(25))[0]["message"]
    assert world.refused("staff", "metering-points", points(25, 20, zone="NO1"))[0]["article"] == "8(2)"
    own = [making.row(n, mw, name=f"G{n}", brp=OLD, object="Storfoss") for n, mw in enumerate(("25", "20"))]
    world.store("chief", "resources", making.table(*own))
    assert set(MeteringPoint.objects.filter(valid_until=None).values_list("code", flat=True)) == {point(0), point(1)}
    assert Prequalification.objects.get().cause == "age" and biddable(group(), "2026-11-02") == 40
    assert not told(world, "chief")
    assert "reports its own" in world.store("staff", "metering-points", points(30, 20))["warnings"][0]["message"]


def test_a_preview_stores_nothing(world):
    page = world.browser("staff").post("/imports/parties/", {"text": f"{PARTIES}\n{PARTY}"})
    assert "Parties: 1 new, 0 changed" in page.text and not Organisation.objects.filter(code=OLD).exists()
