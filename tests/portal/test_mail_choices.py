import pytest

from portal.messaging import notices
from portal.models import Mail, Notice
from portal.web import navigation


@pytest.mark.parametrize(
    ("url", "topic"),
    [
        ("/capacity/bids/7/", "CAPACITY"),
        ("/activation/orders/7/", "ACTIVATION"),
        ("/settlement/weeks/2026-W45/", "SETTLEMENT"),
        ("/groups/1/?day=2026-11-04", "QUALIFICATION"),
        ("", "ORGANISATION"),
    ],
)
def test_a_notice_has_the_topic_of_its_page(url, topic):
    assert navigation.topic(url).name == topic


def test_a_topic_that_is_turned_off_stays_in_the_portal(world):
    chosen = world.browser("fjellkraft").post("/notices/mail/", {"topics": ["SETTLEMENT"], "language": "en"})
    assert chosen.status_code == 302
    for party in ("fjellkraft", "elvekraft"):
        notices.notify(world.party(party), "Cleared", at=world.now, url="/capacity/bids/")
        notices.notify(world.party(party), "Settled", at=world.now, url="/settlement/")
    mailed = [(mail.to.partition("@")[0], mail.subject[-7:]) for mail in Mail.objects.order_by("pk")]
    assert mailed == [("fjellkraft", "Settled"), ("elvekraft", "Cleared"), ("elvekraft", "Settled")]
    assert Notice.objects.count() == 4
