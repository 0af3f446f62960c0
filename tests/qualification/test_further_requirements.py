"""Requirements that the TSO sets in its agreement (Art. 17(1)(b), 59(1)(c), 75(1)(c))."""

from datetime import date

from portal.models import Organisation
from qualification.cases import services as cases
from qualification.prequalification import bulk, requirements
from qualification.prequalification.models import Prequalification
from tests.qualification import making
from tests.qualification.making import acting, articles, plant, small, table

PAGE = "/objects/prequalification/requirements/"
TEXT = "Answer heartbeats <b>within</b> a minute"


def state(world, text=TEXT, product="mFRR", user="staff"):
    return world.browser(user).post(f"{PAGE}{product}/", {"text": text})


def test_staff_state_them_for_one_product_and_can_lift_them(world):
    assert state(world, user="fjellkraft").status_code == 403
    state(world, product="aFRR")
    assert making.told(world, "elvekraft")[-1].endswith("for aFRR have changed (Art. 17(1)(b))")
    assert "&lt;b&gt;within" in world.browser("fjellkraft").get(PAGE).text
    state(world)
    state(world, "")
    assert making.prequalified(world, plant(world, 1)).state == "approved"


def test_an_applicant_is_told_of_the_product_that_it_has_an_open_case_for(world):
    case = making.submitted(world, plant(world, 1))
    Organisation.objects.filter(pk=case.party_id).update(bsp_since=None)
    before = len(making.told(world, "fjellkraft"))
    state(world, product="aFRR")
    state(world)
    (told,) = making.told(world, "fjellkraft")[before:]
    assert told.endswith("for mFRR have changed (Art. 59(1)(c))")


def test_the_provider_confirms_the_text_in_force_and_staff_judge_it(world):
    state(world, "An earlier text")
    own, staff, earlier = acting(world, "fjellkraft"), acting(world, "staff"), requirements.in_force("mFRR")
    assert articles(making.submitted, world, plant(world, 1)) == ["59(1)(c)"]
    case = Prequalification.objects.get()
    requirements.confirm(case=case, seen=earlier.pk, **own)
    cases.submit(case=case, **own)
    state(world)
    assert articles(cases.approve, case=case, terms={"requirements_met": True}, **staff) == ["59(1)(c)"]
    cases.send_back(case=case, **staff)
    assert articles(requirements.confirm, case=case, seen=earlier.pk, **own) == ["59(1)(c)"]
    seen = {"mw": "10", "then": "submit", "seen": requirements.in_force("mFRR").pk}
    assert world.browser("elvekraft").post(case.get_absolute_url(), seen).status_code == 404
    world.browser("fjellkraft").post(case.get_absolute_url(), seen)
    assert articles(cases.approve, case=case, **staff) == ["59(1)(c)"]
    cases.approve(case=case, terms={"requirements_met": True}, **staff)
    assert ("Further requirements that are met", TEXT) in case.letter["facts"]


def test_flexibility_groups_in_bulk_need_the_same(world):
    world.store("fjellkraft", "resources", table(*(small(n, "0.5") for n in range(1, 5))))
    state(world)
    browser, route = world.browser("fjellkraft"), "/objects/prequalification/submit/"
    form = {"product": "mFRR", "direction": "up", "seen": requirements.in_force("mFRR").pk}
    refused = browser.post(route, form).text
    assert "Art. 59(1)(c)" in refused and "&lt;b&gt;within" in refused
    assert browser.post(route, form | {"confirmed": "on"}).status_code == 302
    case = Prequalification.objects.get()
    decision = {"chosen": [(case, case.version)], "provisional_until": date(2027, 1, 1), "reasons": ""}
    assert not bulk.decide(**decision, **acting(world, "staff")).moved
    assert bulk.decide(**decision, requirements_met=True, **acting(world, "staff")).moved == {"approved": 1}
