from django.utils.translation import gettext_lazy as _

import markets.documents.rules.reading  # noqa: F401  (lets `likevekt read` print bid documents)
from markets.activation import heartbeats
from markets.activation.orders import sending
from markets.documents import mailbox, reports
from portal import schedule
from portal.access import EVERYONE
from portal.navigation import LINKS, Link, Section

sending.ON_SENT.append(mailbox.post_orders)
heartbeats.ON_SENT.append(mailbox.post_heartbeats)
schedule.register(schedule.Duty("activation-reports", reports.plan, reports.send, queue="realtime"))

LINKS.append(Link(Section.ACTIVATION, _("Messages"), "messages", EVERYONE, 60))
