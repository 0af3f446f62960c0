from django.utils.translation import gettext_lazy as _

from markets.activation.channels import CHANNELS, Channel
from portal.access import TRADERS, Request
from portal.web.navigation import LINKS, Link, Section
from sandbox.autopilot import services


class Autopilot(Channel):
    send_orders = staticmethod(services.answer_orders)
    answers_heartbeats = staticmethod(services.stand_in)


CHANNELS.append(Autopilot())


def in_a_sandbox(request: Request) -> bool:
    return bool(request.installation and request.installation.sandbox)


LINKS.append(Link(Section.ACTIVATION, _("Autopilot"), "autopilot", TRADERS, 90, in_a_sandbox))
