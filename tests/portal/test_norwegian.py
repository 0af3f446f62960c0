"""The whole portal speaks Bokmål."""

import re

from django.test import Client

from portal.rules.editions import FIGURES
from portal.text import catalogue, figures
from tests.capacity_tables import GATE, bid, bids, place, want
from tests.markets.fcr import market as fcr

PLACEHOLDERS = re.compile(r"%\(\w+\)\w|%[sd]|\{[\w.:%]*\}|</?\w+")
NORWEGIAN = {"Accept-Language": "no"}


def test_every_message_of_the_source_has_its_norwegian():
    stored = catalogue.stored()
    stored.update(catalogue.extracted(), no_fuzzy_matching=True)
    assert catalogue.lacking(stored) == [], "run `likevekt catalogue`, and translate these"


def test_a_message_within_an_f_string_is_found():
    source = """title = f"{party}: {_('Record the call')}"\n"""
    assert catalogue.with_hidden_calls(source).splitlines()[-1] == "_('Record the call')"


def test_a_translation_keeps_its_placeholders_and_tags():
    for entry in filter(lambda entry: entry.id, catalogue.stored()):
        english, norwegian = (entry.id[-1], entry.string[-1]) if entry.pluralizable else (entry.id, entry.string)
        assert not norwegian or set(PLACEHOLDERS.findall(norwegian)) == set(PLACEHOLDERS.findall(english)), english


def test_a_text_that_names_a_figure_gets_todays_value(world):
    named = {key for entry in catalogue.stored() for key, _form in figures.PLACEHOLDER.findall(str(entry.id))}
    assert named and named <= set(FIGURES)
    assert "may use 10 % of a border&#x27;s NTC, or 20 % where" in Client().get("/market/borders/").text


def test_a_norwegian_browser_gets_bokmal(world):
    assert '<html lang="nb"' in (page := Client().get("/accounts/login/", headers=NORWEGIAN).text)
    assert "Logg inn" in page


def test_a_refusal_and_an_amount_are_norwegian_but_the_api_keeps_decimal_points(world):
    api = world.api("fjellkraft")
    refused = api.post(
        "/api/v1/imports/capacity-bids/", bids(bid("a", 60, 4, min_mw=60)), "text/csv", headers=NORWEGIAN
    )
    assert "delbar" in refused.json()["errors"][0]["message"]
    want(world, 20)
    place(world, bid("a", 30, "12.50"))
    world.move(GATE)
    assert "250,00 EUR" in world.browser("fjellkraft").get("/notices/", headers=NORWEGIAN).text
    assert api.get("/api/v1/bids/?day=2026-11-04", headers=NORWEGIAN).json()["results"][0]["price"] == "12.5"


def test_the_api_description_is_english_unless_norwegian_is_asked_for(world):
    def summary(**options):
        schema = Client().get("/api/schema/?format=json", **options).json()
        return schema["paths"]["/api/v1/fcr/buy-backs/"]["post"]["summary"]

    assert [summary(headers=NORWEGIAN), summary()] == ["Kjøp tilbake FCR", "Buy back FCR"]


def test_fcr_products_are_norwegian_on_pages_but_not_in_exports(world):
    market = fcr.Market(world)
    market.want(8, product="FCR-D up")
    market.offer("alv", fcr.bid("a", 8, 5, product="FCR-D up"))
    world.move(fcr.FIRST_GATE)
    market.buy_back("alv", "2.5", product="FCR-D up")
    browser = world.browser("alv")
    world.move(fcr.NIGHT)
    days = (f"/fcr/bids/?day={fcr.DAY}", f"/obligations/?day={fcr.DAY}")
    for path in (*days, "/fcr/buy-backs/", "/notices/", "/audit/", "/settlement/weeks/2026-W45/"):
        text = re.sub(r"<[^>]*>", "", browser.get(path, headers=NORWEGIAN).text)
        assert "FCR-D opp" in text and "FCR-D up" not in text, path
    assert b"FCR-D up" in browser.get("/fcr/buy-backs/?export=csv", headers=NORWEGIAN).getvalue()
