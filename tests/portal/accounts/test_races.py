"""Two people at once: one wins, and the other is told."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from django.db import connection
from django_scopes import scopes_disabled

from portal.accounts import people
from portal.models import Membership, Role
from portal.rules.refusals import Refused
from qualification.breaches import exclusion
from qualification.breaches.rules import market_of
from sandbox import parties

pytestmark = pytest.mark.postgres


def winners(*attempts):
    start = Barrier(len(attempts))

    def run(attempt):
        start.wait()
        try:
            with scopes_disabled():
                attempt()
        except Refused:
            return False
        finally:
            connection.close()
        return True

    with ThreadPoolExecutor(len(attempts)) as pool:
        return sum(pool.map(run, attempts))


def test_two_admins_cannot_remove_each_other(live_world):
    party, at = live_world.party("fjellkraft"), live_world.now
    parties.add_user("second", party, [Role.ADMIN])
    one, two = live_world.actor("fjellkraft"), live_world.actor("second")
    assert (
        winners(
            lambda: people.remove(user=two.user, by=one, at=at), lambda: people.remove(user=one.user, by=two, at=at)
        )
        == 1
    )
    assert Membership.objects.filter(party=party).count() == 1


def test_two_of_the_staff_exclude_a_party_once(live_world):
    staff, at, market = live_world.actor("staff"), live_world.now, market_of("mFRR", "energy")

    def attempt():
        exclusion.exclude(party=live_world.party("fjellkraft"), market=market, reason="Why", by=staff, at=at)

    assert winners(attempt, attempt) == 1
