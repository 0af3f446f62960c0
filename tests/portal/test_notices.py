from portal.messaging import notices
from portal.models import Mail, Notice, Role


def test_many_notices_cost_three_queries_and_each_reaches_its_own_readers(world, django_assert_num_queries):
    fjell, staff, at = world.party("fjellkraft"), world.party("staff"), world.now
    with django_assert_num_queries(3), notices.together():
        for n in range(20):
            notices.notify(fjell, "Number %(n)s", {"n": n}, at=at)
        notices.notify(staff, "For the control room", at=at, mail_to=[Role.MARKET])
        notices.notify(fjell, "For nobody's mail", at=at, mail_to=[])
    assert Notice.objects.count() == 22
    mine, theirs = world.actor("fjellkraft").user.email, world.actor("staff").user.email
    expected = [*((mine, f"[Likevekt] Number {n}") for n in range(20)), (theirs, "[Likevekt] For the control room")]
    assert list(Mail.objects.order_by("pk").values_list("to", "subject")) == expected
