"""What moves and transfers add to the portal."""

from django.utils.translation import gettext_lazy as _

from markets.transfers import accounts, answers, services
from markets.transfers.rules.requests import TRANSFERS
from markets.transfers.views import requests
from portal import imports
from portal.access import EVERYONE, TRADERS
from portal.models import Role
from portal.scheduling import schedule
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section

schedule.register(schedule.Duty("transfer-lapse", answers.plan_lapses, answers.lapse))
schedule.register(schedule.Duty("transfer-statements", accounts.plan_statements, accounts.send_statements))
imports.register(
    imports.Importer(
        TRANSFERS,
        _("Moves and transfers"),
        _("Move obligations to another of your station groups, or ask other providers to take them."),
        TRADERS,
        imports.by_period(services.submit),
    )
)
LINKS.append(Link(Section.CAPACITY, _("Transfers"), "transfers", EVERYONE, 35))
PANELS.append(Panel("markets/transfers/waiting.html", requests.waiting, {*TRADERS, Role.MARKET}, 3))
