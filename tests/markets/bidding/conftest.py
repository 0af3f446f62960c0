import pytest
from django.db import connection

from markets.bidding import registration
from markets.bidding.market import MARKETS
from portal import imports, reading
from portal.scheduling import schedule
from portal.web import search
from qualification.breaches import rules as breaches

pytest.register_assert_rewrite("tests.markets.bidding.desks")
from tests.markets.bidding import desks, made_up  # noqa: E402


@pytest.fixture
def spin(world):
    """The made-up product. Its tables go with the test's transaction."""
    editor = connection.schema_editor()
    editor.deferred_sql = []
    for model in made_up.MODELS:
        editor.create_model(model)
    registries = [MARKETS, imports.IMPORTERS, reading.LAYOUTS, schedule.DUTIES, search.FINDERS]
    registries.append(breaches.MARKETS)
    before = [registry.copy() for registry in registries]
    registration.register(made_up.SPIN)
    yield desks.MadeUp(world)
    for registry, content in zip(registries, before, strict=True):
        registry.clear()
        (registry.update if isinstance(registry, dict) else registry.extend)(content)


@pytest.fixture
def desk(request, world):
    return request.getfixturevalue("spin") if request.param is desks.MadeUp else request.param(world)
