from dataclasses import replace

from django.urls import reverse_lazy
from django.utils.translation import gettext_lazy as _

from markets import settling
from markets.activation import published
from portal import imports
from portal.access import EVERYONE, PARTICIPANTS, TRADERS, Reach, Request
from portal.imports import Importer
from portal.models import OptionValue, Role
from portal.rules.tsos import BOTH
from portal.web import checklist
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section
from settlement.imbalance import imports as imbalance_imports
from settlement.imbalance import lines, options, services, structure, volumes
from settlement.imbalance.checks import LOADERS, REPORTERS
from settlement.imbalance.rules import tables
from settlement.imbalance.views import trades

settling.SOURCES.append(lines.items)
settling.ADJUSTMENTS.extend([published.adjustments, volumes.ramping])

for importer in (
    Importer(
        tables.TRADES,
        _("Trades"),
        _("A BRP's purchases and sales, on the exchange and with other BRPs."),
        REPORTERS,
        services.report_trades,
    ),
    Importer(
        tables.PLANS,
        _("Plans"),
        _("What a BRP expects to produce and consume. They show its planned balance, and are never settled."),
        TRADERS,
        services.report_plans,
    ),
    Importer(
        tables.STRUCTURE,
        _("Structure"),
        _("The retailers and grid areas that a BRP answers for."),
        REPORTERS,
        structure.report_structure,
    ),
    Importer(
        tables.METERING,
        _("Metering"),
        _("Each BRP's production and consumption, by quarter or by hour."),
        LOADERS,
        imbalance_imports.load_metering,
    ),
    Importer(
        tables.RAMPING_TABLE,
        _("Ramping"),
        _("Adjustments for gradual changes of production, and period shifts ordered outside the portal."),
        LOADERS,
        imbalance_imports.load_ramping,
    ),
    Importer(
        tables.AREA_EXCHANGE,
        _("Grid-area exchange"),
        _("Each grid area's net import, from which its difference follows."),
        LOADERS,
        imbalance_imports.load_area_exchange,
    ),
    Importer(
        tables.PUBLISHED,
        _("Published imbalance prices"),
        _("They are compared with ours, and change no money until you adopt them."),
        LOADERS,
        imbalance_imports.load_published,
    ),
):
    imports.register(replace(importer, reach=Reach(BOTH)))


def _has_imbalances(request: Request) -> bool:
    return request.actor.is_staff or request.actor.party.brp_since is not None


LINKS += [
    Link(Section.SETTLEMENT, _("Imbalance and trades"), "imbalance", EVERYONE, 20, _has_imbalances),
    Link(Section.PUBLIC, _("Imbalance prices"), "imbalance-prices", None, 40, countries=BOTH),
]
checklist.STEPS.append(
    checklist.Step(
        _("Fees"),
        _("The BRPs' fees are 0 until you set them. To charge none, save a 0."),
        lambda request: OptionValue.objects.filter(key__startswith=options.FEES).exists(),
        reverse_lazy("options"),
        55,
        roles={Role.SETTLEMENT},
    )
)
PANELS.append(Panel("imbalance/panel.html", trades.panel, PARTICIPANTS, 25, countries=BOTH))
