from django.utils.translation import gettext_lazy as _

from portal import imports
from portal.access import STAFF
from portal.imports import Importer, by_period
from portal.scheduling import schedule
from portal.web.navigation import LINKS, Link, Section
from settlement.imbalance.checks import LOADERS
from settlement.tso import imports as tso_imports
from settlement.tso import runs
from settlement.tso.rules import tables

schedule.register(runs.DUTY)
LINKS.append(Link(Section.SETTLEMENT, _("Between TSOs"), "tso", STAFF, 40))

for layout, label, about, service in (
    (
        tables.EXCHANGES,
        _("Exchanges between TSOs"),
        _("The power over each border from RR, mFRR, aFRR and netting, with the cross-border marginal prices."),
        tso_imports.load_exchanges,
    ),
    (
        tables.VALUES,
        _("Values of avoided aFRR"),
        _("What each TSO's aFRR would have cost without netting. They price the netted energy."),
        tso_imports.load_values,
    ),
    (
        tables.ADJUSTMENTS,
        _("Capacity adjustments"),
        _("Who asked for a border's capacity to be adjusted, and so pays its negative congestion income."),
        tso_imports.load_adjustments,
    ),
    (
        tables.KEYS,
        _("Sharing keys"),
        _("Borders whose congestion income is not shared equally by the two TSOs."),
        tso_imports.load_keys,
    ),
    (
        tables.ZONES,
        _("Zones of the TSOs"),
        _("Adds a zone outside the Nordic twelve, or gives a TSO another name than its country's letters."),
        tso_imports.load_zones,
    ),
):
    imports.register(Importer(layout, label, about, LOADERS, by_period(service)))
