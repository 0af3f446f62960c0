from django.utils.translation import gettext_lazy as _

import markets.documents.rules.reading  # noqa: F401  (lets `likevekt read` print bid documents)
from markets.activation.channels import CHANNELS, Channel
from markets.documents import mailbox, positions, reports
from portal.access import EVERYONE
from portal.scheduling import schedule
from portal.web.navigation import LINKS, Link, Section


class Mailbox(Channel):
    send_orders = staticmethod(mailbox.post_orders)
    send_heartbeats = staticmethod(mailbox.post_heartbeats)


CHANNELS.append(Mailbox())
schedule.register(
    schedule.Duty(
        "activation-reports",
        reports.plan,
        reports.send,
        queue="realtime",
        delivers=schedule.key_quarter,
        only_tells=True,
    )
)
schedule.register(schedule.Duty("capacity-results", positions.plan, positions.send, only_tells=True))

LINKS.append(Link(Section.ACTIVATION, _("XML documents"), "messages", EVERYONE, 60))
