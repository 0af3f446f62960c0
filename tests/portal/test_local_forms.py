"""Numbers and stored words as a Norwegian reads and types them."""

import re

import pytest
from django.utils.translation import get_language, override

from portal.reading import parse_number
from portal.text import wording
from qualification.cases.models import Case, CaseKind
from tests.markets.activation.market import DAY, Market


@pytest.mark.parametrize(
    ("stored", "shown"),
    [("7.50", "7,50"), ("-0.5", "-0,5"), ("1234.56", "1234,56"), ("40", "40"), ("1.234", "1.234")],
)
def test_an_input_shows_a_number_that_reads_back_the_same(stored, shown):
    with override("nb"):
        assert wording.editable(stored) == shown
    assert parse_number(shown) == parse_number(stored)


def test_an_amount_in_a_notice_is_grouped_and_a_name_is_not():
    with override("nb"):
        text = wording.sentence("%(amount)s; %(id)s", {"amount": "-1275349.0712", "id": "1234.5"})
    assert text == "-1\u202f275\u202f349,0712; 1234.5"


def test_a_norwegian_grid_that_is_saved_untouched_changes_nothing_even_in_closed_quarters(world):
    market = Market(world)
    market.bid("night", 20, "50.5", "00:00", "02:00")
    market.move("00:20")
    browser = world.browser("fjellkraft")
    browser.cookies["django_language"] = "nb"
    address = f"/activation/bids/?day={DAY}"
    page = browser.get(address).text.partition('id="grid"')[2]
    typed = dict(re.findall(r'<input[^>]* name="([^"]+)"[^>]* value="([^"]*)"', page))
    typed |= dict(re.findall(r'<select name="([^"]+)"(?:(?!</select>).)*?value="([^"]*)" selected', page, re.DOTALL))
    assert typed["price-0-0"] == "50,50"
    before = market.row("night", "01:45").pk
    assert browser.post(address, typed).status_code == 302
    assert market.row("night", "01:45").pk == before


def test_a_case_is_stored_in_english_and_named_in_the_readers_language(monkeypatch):
    norwegian = {"Prequalification": "Prekvalifisering", "up": "opp"}  # the catalogue may not be compiled
    monkeypatch.setattr(wording, "gettext", lambda text: norwegian.get(text, text) if get_language() else text)
    with override("nb"):
        args = wording.kept({"case": Case(kind=CaseKind.PREQUALIFICATION, subject="Pump up, mFRR up")})
        assert args == {"case": "Prequalification: Pump up, mFRR up"}
        assert wording.sentence("%(case)s", args) == "Prekvalifisering: Pump up, mFRR opp"
