"""What monitoring makes of the sandbox's providers."""

from datetime import date

import pytest
from django_scopes import scopes_disabled

from markets.capacity.models import WaitingResult
from markets.oversight.monitoring import queries
from markets.oversight.monitoring.models import ZoneDay
from sandbox import creation, mischief
from settlement.records.queries import providers
from tests.world import instant

pytestmark = [pytest.mark.slow, pytest.mark.django_db]


def play(days):
    creation.create_full(opens_at=instant("2026-11-09T06:00"), history_days=days, seed=1)
    creation.catch_up(lambda text: None)


@scopes_disabled()
def test_the_one_that_withholds_and_the_one_that_fails_head_their_lists():
    play(4)
    first = queries.leads()[0]
    assert (first.party.name, bool(first.withheld), first.repriced) == ("Trollfoss Demo AS", True, True)
    assert first.trial_cost < first.cost
    assert providers(date(2026, 11, 1), date(2026, 11, 9))[0]["party"].name == "Draugen Vind Demo AS"


@scopes_disabled()
def test_a_month_of_ordinary_bidding_raises_few_leads_and_never_waits(monkeypatch, only_auctions):
    monkeypatch.setattr(mischief, "DAYS_BEFORE_OPENING", ())
    monkeypatch.setattr(
        creation, "_each_part", lambda step, at, each=creation._each_part: step == "seed" and each(step, at)
    )
    play(30)
    assert ZoneDay.objects.values("day").distinct().count() >= 30
    assert queries.leads().count() <= 3, list(queries.leads().values_list("day", "zone", "party__name", "stake"))
    assert not WaitingResult.objects.exists()
