from django.utils.translation import gettext_lazy as _

from markets.activation import heartbeats
from markets.activation.orders import sending
from portal.access import TRADERS, Request
from portal.navigation import LINKS, Link, Section
from sandbox.autopilot import answering

heartbeats.STAND_INS.append(answering.stand_in)
sending.ON_SENT.append(answering.answer_orders)


def in_a_sandbox(request: Request) -> bool:
    return bool(request.installation and request.installation.sandbox)


LINKS.append(Link(Section.ACTIVATION, _("Autopilot"), "autopilot", TRADERS, 90, in_a_sandbox))
