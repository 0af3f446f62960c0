from functools import partial

from django.conf import settings
from django.urls import reverse_lazy
from django.utils.translation import gettext_lazy as _

from portal.access import STAFF, Request
from portal.operating import readiness
from portal.rules.tsos import BOTH, NORWAY, SWEDEN
from portal.scheduling import schedule
from portal.web import checklist
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section
from settlement.feeds import entsoe, views, watch
from settlement.feeds.inputs import DAY_AHEAD, FEEDS

for _name, _country in (("feeds", NORWAY), ("fcr-feeds", SWEDEN)):
    schedule.register(
        schedule.Duty(_name, partial(watch.plan, _country), watch.check, order=95, country=_country, only_tells=True)
    )
schedule.register(schedule.Duty("day-ahead-fetch", entsoe.plan, entsoe.run, order=94))
readiness.WATCHED["feeds"] = readiness.Watched(watch.health, views.gauges)
LINKS.append(Link(Section.ORGANISATION, _("Feeds"), "feeds", STAFF, 78))
PANELS.append(Panel("settlement/feeds/panel.html", views.panel, STAFF, 3, countries=BOTH))


def _has_come(kind: str, request: Request) -> bool:
    return (kind == DAY_AHEAD.kind and bool(settings.ENTSOE_TOKEN)) or watch.came_at(FEEDS[kind]) is not None


checklist.STEPS += [
    checklist.Step(_(FEEDS[kind].label), about, partial(_has_come, kind), reverse_lazy("import", args=[kind]), order)
    for order, kind, about in (
        (40, "demand", _("Without it, the auctions buy nothing.")),
        (41, "borders", _("Without them, every border is closed.")),
        (42, "day-ahead", _("Import them each day, or have the operator set LIKEVEKT_ENTSOE_TOKEN.")),
        (43, "need", _("Your forecast sends it through the API. Without it, nothing is activated.")),
    )
]
