"""An agent, a provider in trouble, and a reported condition. None of it touches the simulated bidders."""

from datetime import datetime

from django.utils.translation import gettext_noop

from portal.accounts import agents, people
from portal.accounts.models import Right
from portal.models import Organisation, Role
from portal.rules.markettime import DAY, QUARTER, floor
from portal.rules.products import Market, Product
from qualification.breaches import conditions, exclusion, warning
from qualification.breaches.rules import market_of
from qualification.models import StationGroup
from sandbox import parties


def finish(at: datetime) -> None:
    staff, start = parties.staff(), floor(at, QUARTER)
    fjellkraft, elvekraft = (Organisation.objects.get(code=code) for code, _group in parties.PROVIDERS.values())

    agent = Organisation.objects.create(name="Nattvakt Demo AS", code=parties.gln(6001), tso=staff.party)
    about = gettext_noop("Switch to Fjellkraft in the header, and bid for it as its agent.")
    parties.add_user("nattvakt", agent, [Role.ADMIN], gettext_noop("Agent"), about)
    agents.appoint(code=agent.code, rights=[Right.BID], by=parties.acting_for(fjellkraft), at=at)
    people.invite(email="trader@sandbox.example", roles=[Role.TRADER], by=parties.acting_for(fjellkraft), at=at)

    # It is no BRP: it would then owe weekly fees for weeks that are settled already, and they would fail the audit.
    name, code = "Tørrfoss Demo AS", parties.gln(6002)
    troubled = Organisation.objects.create(name=name, code=code, tso=staff.party, bsp_since=parties.SINCE)
    reason = "The test activation went unanswered twice. Show that electronic ordering works."
    energy, capacity = market_of(Product.MFRR, Market.ENERGY), market_of(Product.AFRR, Market.CAPACITY)
    given = warning.issue(party=troubled, market=energy, reason=reason, deadline=start + 2 * DAY, by=staff, at=at)
    warning.answer(warning=given, text="A new gateway is being installed.", by=parties.acting_for(troubled), at=at)
    reason = "The controller has repeatedly failed to follow its set point."
    exclusion.exclude(party=troubled, market=capacity, reason=reason, by=staff, at=at)

    conditions.report(
        group=StationGroup.objects.filter(party=elvekraft).first(),
        start=start,
        end=start + 3 * DAY,
        description="Ice at the intake may limit upward mFRR by 40 MW.",
        by=parties.acting_for(elvekraft),
        at=at,
    )
