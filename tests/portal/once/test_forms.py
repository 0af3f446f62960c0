import re
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path
from threading import Barrier

import pytest
from django.conf import settings
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from markets.activation.models import Order
from portal.accounts.models import Invitation
from portal.models import Membership, Receipt, Role, Token, User
from portal.once import receipts
from tests.markets.activation.market import Market
from tests.portal.once.sending import form_on

INVITE, DIRECT = "/organisation/invite/", "/activation/control/direct/"
COLLEAGUE = {"email": "new@example.org", "roles": "admin"}


def direct_activation(world):
    market = Market(world)
    market.bid("a", 100, 50, activation="direct")
    world.move("2026-11-04T09:58")
    staff = world.browser("staff")
    return staff, form_on(staff.get(DIRECT)) | {"zone": "NO2", "direction": "up", "mw": "25", "purpose": "balancing"}


def test_a_double_click_activates_once_and_both_get_the_answer(world):
    staff, form = direct_activation(world)
    first = staff.post(DIRECT, form)
    del staff.cookies["messages"]  # the browser has dropped the first answer
    second = staff.post(DIRECT, form, follow=True)
    assert [order.mw for order in Order.objects.all()] == [25]
    assert second.redirect_chain == [(first["Location"], 302)]
    assert second.text.count("The orders have left.") == 1


def test_clicks_at_the_same_instant_activate_once(live_world):
    staff, form = direct_activation(live_world)
    start = Barrier(4)

    def click(_):
        tab = Client()
        tab.cookies.load({name: cookie.value for name, cookie in staff.cookies.items()})
        start.wait()
        try:
            response = tab.post(DIRECT, form)
            return response.status_code, response.get("Location")
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        answers = set(pool.map(click, range(4)))
    assert [status for status, _ in answers] == [302]
    assert [order.mw for order in Order.objects.all()] == [25]


def test_the_same_form_with_other_values_asks_first(world):
    staff, form = direct_activation(world)
    staff.post(DIRECT, form)
    asked = staff.post(DIRECT, form | {"mw": "30"})
    assert (asked.status_code, Order.objects.count()) == (409, 1)
    assert "The answer then: The orders have left." in asked.text
    staff.post(DIRECT, form_on(asked))
    assert sorted(order.mw for order in Order.objects.all()) == [25, 30]


def test_an_answer_to_an_order_takes_no_receipt(world):
    staff, form = direct_activation(world)
    staff.post(DIRECT, form)
    Order.objects.update(state=Order.State.OPEN, answered_at=None)  # the sandbox has answered for the provider
    provider, order = world.browser("fjellkraft"), Order.objects.get()
    answer = form_on(provider.get(order.get_absolute_url())) | {"confirm": order.pk}
    with CaptureQueriesContext(connection) as queries:
        pages = [provider.post("/activation/orders/answer/", answer, follow=True).text for _ in range(2)]
    assert all("Confirmed." in page for page in pages)
    assert not [query for query in queries if "portal_receipt" in query["sql"]]


def test_a_reload_shows_the_same_token_which_the_database_does_not_hold(world):
    client = world.browser("fjellkraft")
    form = form_on(client.get("/tokens/")) | {"name": "robot"}
    secrets = {re.search(r"Token (lkv_\w+)", client.post("/tokens/", form).text)[1] for _ in range(2)}
    assert len(secrets) == Token.objects.filter(name="robot").count() == 1
    assert form["once"][0].split(".")[3].partition(":")[0] not in str(Receipt.objects.values().get())
    assert b"lkv_" not in bytes(Receipt.objects.get().answer)


def test_a_button_gives_its_message_once(world):
    client = world.browser("fjellkraft")
    stamp = form_on(client.post("/tokens/", {"name": "robot"}))
    pages = [client.post(f"/tokens/{Token.objects.get(name='robot').pk}/revoke/", stamp) for _ in range(2)]
    assert client.get(pages[1].url).text.count("The token no longer works.") == 1


def test_a_refused_form_can_be_mended_and_sent(world):
    client = world.browser("fjellkraft")
    form = form_on(client.get(INVITE)) | COLLEAGUE
    assert client.post(INVITE, form | {"email": "nobody"}).status_code == 400
    assert client.post(INVITE, form).status_code == 302


def test_a_field_that_saves_as_it_is_typed_can_return_to_an_earlier_value(world):
    client, page = world.browser("fjellkraft"), "/notices/mail/"
    stamp = {"once": form_on(client.get(page))["once"]}
    for language in ("nb", "en", "nb"):
        client.post(page, stamp | {"language": language}, headers={"HX-Request": "true"})
        assert User.objects.get(username="fjellkraft").language == language


def test_a_form_never_acts_for_an_organisation_that_another_tab_switched_to(world):
    own, other = world.party("fjellkraft"), world.party("elvekraft")
    Membership.objects.create(user=world.actor("fjellkraft").user, party=other, role=Role.ADMIN)
    client = world.browser("fjellkraft")
    form = form_on(client.get(INVITE)) | COLLEAGUE
    client.post("/act-for/", {"party": other.pk})
    refused = client.post(INVITE, form)
    assert (refused.status_code, Invitation.objects.count()) == (409, 0)
    assert f"You opened this form for {own}, and have since switched to {other}." in refused.text
    client.post(INVITE, form_on(refused), follow=True)
    assert list(Invitation.objects.values_list("party", "email")) == [(own.pk, "new@example.org")]


def test_what_was_typed_outlives_the_sign_in(world):
    client, user = Client(enforce_csrf_checks=True), User.objects.get(username="fjellkraft")
    client.force_login(user)
    form = form_on(client.get(INVITE)) | COLLEAGUE
    client.logout()
    held = client.post(INVITE, form)
    assert "Your sign-in has expired" in held.text
    client.cookies.clear()
    client.force_login(user)
    held = client.post(INVITE, form_on(held))
    assert "You have signed in anew" in held.text
    assert client.post(INVITE, form_on(held)).status_code == 302
    assert Invitation.objects.get().email == "new@example.org"


@pytest.mark.parametrize("path", [INVITE, "/accounts/logout/"])
def test_a_stamp_of_another_user_is_no_way_past_the_csrf_check(world, path):
    theirs = form_on(world.browser("elvekraft").get(INVITE)) | COLLEAGUE
    client = Client(enforce_csrf_checks=True)
    client.force_login(User.objects.get(username="fjellkraft"))
    response = client.post(path, theirs)
    if path == INVITE:
        assert client.post(path, form_on(response)).status_code == 409
    else:
        assert (response.status_code, 'id="held"' in response.text) == (403, False)
    assert not Invitation.objects.exists()


def test_a_stale_form_says_what_changed_and_then_passes(world):
    client, page = world.browser("fjellkraft"), "/organisation/change/"
    name = world.party("fjellkraft").name
    mine, theirs = form_on(client.get(page)), form_on(client.get(page))
    assert client.post(page, theirs | {"name": "Nytt Navn Demo AS", "address": "Fjellveien 1"}).status_code == 302
    typed = {"name": name, "address": "Dalveien 2"}
    stale = client.post(page, mine | typed)
    assert f"This changed from “{name}” to “Nytt Navn Demo AS”" in stale.text
    assert ("Dalveien 2" in stale.text, world.party("fjellkraft").address) == (True, "Fjellveien 1")
    client.post(page, form_on(stale) | typed)
    assert world.party("fjellkraft").address == "Dalveien 2"


def test_a_form_that_was_cut_off_is_never_repeated_unasked(world, monkeypatch):
    monkeypatch.setattr(receipts, "PATIENCE_S", 0)
    client = world.browser("fjellkraft")
    form = form_on(client.get("/tokens/")) | {"name": "robot"}
    client.post("/tokens/", form)
    Receipt.objects.update(status=None)
    assert "still at work" in client.post("/tokens/", form).text
    Receipt.objects.update(at=timezone.now() - timedelta(hours=1))
    assert "Check whether it was done" in client.post("/tokens/", form).text
    assert Token.objects.filter(name="robot").count() == 1


def test_a_form_does_not_act_again_when_its_receipt_is_cleared(world, monkeypatch):
    client = world.browser("fjellkraft")
    form = form_on(client.get("/tokens/")) | {"name": "robot"}
    client.post("/tokens/", form)
    monkeypatch.setattr(receipts, "KEPT", timedelta(days=-2))
    world.move("2026-11-02T09:05")
    assert not Receipt.objects.exists()
    assert "open for over a week" in client.post("/tokens/", form).text
    assert Token.objects.filter(name="robot").count() == 1


def test_every_template_stamps_what_it_posts():
    templates = {path: path.read_text() for path in Path(settings.BASE_DIR, "templates").rglob("*.html")}
    posting = r'<form[^>]*method="post"'
    lacking = [
        path.name for path, text in templates.items() if len(re.findall(posting, text)) > text.count("{% csrf_token %}")
    ]
    assert lacking == ["held.html"]  # which passes on the stamp that it was given


def test_a_change_of_language_after_a_refused_form_leads_to_a_page(world):
    client = world.browser("fjellkraft")
    response = client.post("/language/", {"language": "nb", "next": "/imports/capacity-bids/7/"}, follow=True)
    assert (response.status_code, response.request["PATH_INFO"]) == (200, "/imports/capacity-bids/")
