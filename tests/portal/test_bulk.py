from datetime import UTC, datetime
from decimal import Decimal

import pytest
from django.db import transaction

from markets.prices.models import DayAheadPrice
from portal.rules.markettime import QUARTER
from portal.storage import bulk

START = datetime(2026, 11, 4, tzinfo=UTC)
NAMES = ("start", "zone", "price", "received_at")


def prices(count, price, at=START):
    return [(START + n * QUARTER, "NO1", Decimal(price), at) for n in range(count)]


def store(rows):
    bulk.insert(DayAheadPrice, NAMES, rows, replace_on=("zone", "start"), keep=("received_at",))


@pytest.mark.parametrize("count", [3, 300])
def test_the_last_row_with_a_key_counts_and_what_is_kept_stays(db, count):
    store(prices(count, "1.5"))
    store(prices(count + 1, "2", None) + prices(1, "3", None))
    stored = list(DayAheadPrice.objects.order_by("start").values_list("price", "received_at"))
    assert stored == [(3, START), *[(2, START)] * (count - 1), (2, None)]


@pytest.mark.postgres
@pytest.mark.parametrize("count", [150, 5000])
def test_the_same_keys_in_opposite_order_do_not_deadlock(transactional_db, count):
    from tests.markets.capacity.test_races import at_once

    for round_ in range(3):
        rising, falling = prices(count, 2 * round_), prices(count, 2 * round_ + 1)[::-1]
        at_once(*(transaction.atomic(lambda rows=rows: store(rows)) for rows in (rising, falling)))
        assert len(set(DayAheadPrice.objects.values_list("price"))) == 1
    assert DayAheadPrice.objects.count() == count
