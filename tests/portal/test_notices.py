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


def test_a_notice_has_a_title_a_severity_and_numbers_as_the_tables_write_them(world):
    party, kind = world.party("fjellkraft"), notices.Kind
    notices.notify(party, "EUR %(eur)s for %(mw)s MW", {"eur": "12345.50", "mw": 1200}, kind=kind.INVOICE, at=world.now)
    for _again in range(2):
        notices.notify_once(party, "Order %(year)s", {"year": 2026}, kind=kind.ORDER_FAILED, at=world.now)

    def listed(query):
        text = world.browser("fjellkraft").get(f"/notices/?export=csv&{query}").getvalue().decode()
        return [line.split(",", 1)[1] for line in text.splitlines()[1:]]

    assert listed("severity=urgent") == ["Order failed,urgent,Order 2026"]
    assert listed("kind=invoice") == ["Invoice,info,EUR 12\u202f345.50 for 1\u202f200 MW"]
