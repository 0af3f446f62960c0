from django.utils.translation import gettext_lazy as _

from markets.activation import duties, inputs
from markets.activation.bids import placing
from markets.activation.bids.rules.table import ENERGY_BIDS
from markets.activation.rules.tables import DELIVERY, NEED
from markets.activation.staff import OPERATORS, runs_the_market
from portal import imports, schedule
from portal.access import EVERYONE, STAFF, TRADERS
from portal.models import Role
from portal.navigation import LINKS, Link, Section
from qualification import register

for duty in duties.DUTIES:
    schedule.register(duty)

for importer in (
    imports.Importer(
        ENERGY_BIDS, _("Energy bids"), _("mFRR and mFRR-D bids for activation."), TRADERS, inputs.store_bids
    ),
    imports.Importer(
        NEED, _("Need for mFRR"), _("What each quarter's scheduled run is to activate."), OPERATORS, inputs.store_need
    ),
    imports.Importer(
        DELIVERY,
        _("Measured delivery"),
        _("What station groups delivered of their orders, and their aFRR energy."),
        {Role.MARKET, Role.SETTLEMENT},
        inputs.store_delivery,
    ),
):
    imports.register(importer)

register.ON_EXCLUSION.append(placing.remove_excluded)
register.COMMITMENTS.append(placing.commitments)

LINKS += [
    Link(
        Section.ACTIVATION, _("Control room"), "control-room", STAFF, 10, lambda request: runs_the_market(request.actor)
    ),
    Link(Section.ACTIVATION, _("Energy bids"), "energy-bids", EVERYONE, 20),
    Link(Section.ACTIVATION, _("Orders"), "orders", EVERYONE, 30),
    Link(Section.PUBLIC, _("mFRR prices"), "mfrr-prices", None, 30),
]
