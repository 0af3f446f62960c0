import re

from portal.models import Organisation
from tests.capacity_tables import bid, place


def found(world, user, text):
    page = world.browser(user).get("/search/", {"q": text}).text
    return re.findall(r'<li><a href="[^"]+">([^<]+)</a> <span', page)


def test_a_bid_is_found_by_its_owner_and_staff_only(world):
    place(world, bid("Morning-peak", 30, "12.50"))
    assert found(world, "fjellkraft", "morning") == found(world, "staff", "peak 90901") == ["Morning-peak"]
    assert found(world, "elvekraft", "morning") == found(world, "elvekraft", "90901") == []


def test_staff_find_parties_and_groups_by_code_or_by_a_norwegian_name(world):
    Organisation.objects.filter(code="9999909919937").update(name="Øvre Elv")
    assert found(world, "staff", "øvre") == ["Øvre Elv", "NOKG90902"]
    assert found(world, "staff", "9999909919937") == ["Øvre Elv"]
    assert found(world, "fjellkraft", "øvre") == []


def test_wildcards_and_markup_are_only_text(world):
    assert found(world, "staff", "%") == found(world, "staff", "") == []
    assert "Nothing matches “&lt;b&gt;”" in world.browser("staff").get("/search/", {"q": "<b>"}).text
