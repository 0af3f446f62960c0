from django.utils.translation import gettext_lazy as _

from markets.activation import duties, inputs, lines, panels
from markets.activation.bids import services
from markets.activation.rules.tables import NEED
from markets.bidding import registration
from markets.prices.rules import DAY_AHEAD
from markets.settling import SOURCES
from markets.staff import OPERATORS
from portal import imports
from portal.access import EVERYONE, PARTICIPANTS, STAFF
from portal.accounts.models import Right
from portal.models import Role
from portal.rules.tsos import BOTH
from portal.scheduling import schedule
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section

for duty in duties.DUTIES:
    schedule.register(duty)

imports.register(
    imports.Importer(
        NEED, _("Need for mFRR"), _("What each quarter's scheduled run is to activate."), OPERATORS, inputs.store_need
    )
)
imports.register(
    imports.Importer(
        DAY_AHEAD,
        _("Day-ahead prices"),
        _("Our own table, or a download from ENTSO-E, Nord Pool or Svenska kraftnät just as it came."),
        {Role.MARKET, Role.SETTLEMENT},
        inputs.store_day_ahead,
    )
)
registration.register(services.ENERGY)
SOURCES.append(lines.items)

LINKS += [
    Link(Section.ACTIVATION, _("Energy bids"), "energy-grid", PARTICIPANTS, 20),
    Link(Section.ACTIVATION, _("Energy bids"), "energy-bids", STAFF, 20),
    Link(Section.ACTIVATION, _("Orders"), "orders", EVERYONE, 30),
    Link(Section.PUBLIC, _("mFRR prices"), "mfrr-prices", None, 30, countries=BOTH),
]
PANELS += [
    Panel("markets/activation/panels/answer.html", panels.to_answer, PARTICIPANTS, 1, rights=[Right.ANSWER]),
    Panel("markets/activation/panels/cover.html", panels.uncovered, PARTICIPANTS, 5, rights=[Right.BID]),
]
