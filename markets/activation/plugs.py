from django.utils.translation import gettext_lazy as _

from markets.activation import duties, inputs, outpriced, panels, settling
from markets.activation.bids import placing
from markets.activation.rules.tables import DELIVERY, NEED
from markets.activation.staff import OPERATORS
from markets.bidding import registration
from markets.prices.services import ON_PRICES
from markets.settling import SOURCES
from portal import imports, schedule
from portal.access import AGENT_PATHS, EVERYONE, PARTICIPANTS, STAFF
from portal.accounts.models import Right
from portal.models import Role
from portal.navigation import LINKS, PANELS, Link, Panel, Section
from qualification import register

for duty in duties.DUTIES:
    schedule.register(duty)

for importer in (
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

registration.register(placing.ENERGY)
register.ON_NARROWING.append(placing.remove_unqualified)
ON_PRICES.extend([placing.release_held, outpriced.after_prices])
SOURCES.append(settling.items)

LINKS += [
    Link(Section.ACTIVATION, _("Energy bids"), "energy-grid", PARTICIPANTS, 20),
    Link(Section.ACTIVATION, _("Energy bids"), "energy-bids", STAFF, 20),
    Link(Section.ACTIVATION, _("Orders"), "orders", EVERYONE, 30),
    Link(Section.PUBLIC, _("mFRR prices"), "mfrr-prices", None, 30),
]
PANELS += [
    Panel("markets/activation/panels/answer.html", panels.to_answer, PARTICIPANTS, 1, rights=[Right.ANSWER]),
    Panel("markets/activation/panels/cover.html", panels.uncovered, PARTICIPANTS, 5, rights=[Right.BID]),
]
AGENT_PATHS[Right.BID].append("/activation/bids/*")
AGENT_PATHS[Right.ANSWER].append("/activation/orders/*")
