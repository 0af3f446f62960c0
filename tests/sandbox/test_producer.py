from markets.obligations.models import Obligation
from qualification.models import GroupPeriod
from tests.capacity_tables import GATE
from tests.producer import Producer


def test_the_producer_has_42_groups_in_three_zones_and_wins_with_many_of_them(world):
    desk = Producer(world)
    groups = GroupPeriod.objects.filter(party=desk.party)
    assert groups.count() == 42
    assert {group.zone for group in groups} == {"NO1", "NO3", "NO5"}
    assert {group.technology for group in groups} == {"hydro", "wind", "battery"}
    desk.demand()
    desk.bid()
    world.move(GATE)
    assert Obligation.objects.filter(party=desk.party).values("group").distinct().count() > 10
