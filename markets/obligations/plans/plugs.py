from django.utils.translation import gettext_lazy as _

from markets.obligations.plans import rules, services
from portal import imports
from portal.access import TRADERS

imports.register(
    imports.Importer(
        rules.PRODUCTION_PLANS,
        _("Production plans"),
        _("What each station group plans to produce. It is shown beside your obligations (Art. 26, 41, 52)."),
        TRADERS,
        services.report_plans,
    )
)
imports.register(
    imports.Importer(
        rules.SYSTEM_DATA,
        _("System data"),
        _("The least and the most that each station group can produce. Send it again after a move or transfer."),
        TRADERS,
        services.report_system_data,
    )
)
