"""The parties with their standing, and each party's record."""

from collections import defaultdict
from datetime import date
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import Count, Exists, OuterRef, Q, QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, PARTICIPANTS, STAFF, TRADERS, Request, allow
from portal.accounts.models import Mandate
from portal.models import Membership, Organisation, User
from portal.rules.markettime import day_of
from portal.rules.tsos import BOTH, NORWAY
from portal.templatetags.portal import badge
from portal.web.pages import Action, list_page
from portal.web.tables import Table, TimeColumn
from qualification import register
from qualification.breaches.models import BreachWarning, Claim, Termination
from qualification.breaches.rules import market_of
from qualification.breaches.services import CLAIMERS, DECIDERS, page_of
from qualification.breaches.termination import groups_of_brp
from qualification.models import Exclusion, StationGroup
from qualification.resources.queries import points_of_brp

Remark = tuple[str, str]  # words, and their tone


def party_or_404(request: Request, pk: int) -> Organisation:
    return get_object_or_404(request.actor.participants(), pk=pk)


def concerns(record: Any) -> str:
    """The market of a warning, an exclusion or a claim."""
    return str(_(market_of(record.product, record.market).name) if record.product else _("The balance agreement"))


def _remarks(request: Request) -> dict[int, list[Remark]]:
    """By party in scope: what stands against it now."""
    found: dict[int, list[Remark]] = {}
    for exclusion in Exclusion.objects.filter(lifted_at=None).order_by("pk"):
        words = _("Excluded: %(market)s") % {"market": concerns(exclusion)}
        found.setdefault(exclusion.party_id, []).append((words, "bad"))
    warned = BreachWarning.objects.filter(closed_at=None).values_list("party")
    for party_id, overdue in warned.annotate(overdue=Count("pk", filter=Q(deadline__lte=request.at))):
        remark = (str(_("Warning overdue")), "bad") if overdue else (str(_("Warned")), "warn")
        found.setdefault(party_id, []).append(remark)
    return found


def _standing(party: Organisation, remarks: dict[int, list[Remark]]) -> list[Remark]:
    found = list(remarks.get(party.pk, []))
    if party.brp_until:
        found.append((_("Not a BRP from %(day)s") % {"day": party.brp_until}, "bad"))
    if found or party.bsp_since or party.brp_since:
        return found or [(str(_("In good standing")), "good")]
    return [(str(_("Not qualified")), "")]


class PartyTable(Table):
    name = tables.Column(linkify=lambda record: page_of(record))
    code = tables.Column()
    country = tables.Column()
    phone = tables.Column()
    bsp_since = TimeColumn()
    brp_since = TimeColumn()
    standing = tables.Column(_("Warnings and exclusions"), empty_values=(), orderable=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.remarks: dict[int, list[Remark]] | None = None

    def _of(self, party: Organisation) -> list[Remark]:
        if self.remarks is None:
            self.remarks = _remarks(self.request)
        return _standing(party, self.remarks)

    def render_standing(self, record: Organisation) -> str:
        return format_html_join(" ", "{}", ([badge(*remark)] for remark in self._of(record)))

    def value_standing(self, record: Organisation) -> str:
        return "; ".join(words for words, _tone in self._of(record))


class PartyFilter(django_filters.FilterSet):
    q = django_filters.CharFilter(label=_("Name or code"), method="search")
    standing = django_filters.ChoiceFilter(
        label=_("Warnings and exclusions"),
        method="having",
        choices=[("warned", _("Warned")), ("excluded", _("Excluded")), ("ended", _("Balance agreement ended"))],
    )

    def search(self, parties: QuerySet[Organisation], _name: str, value: str) -> QuerySet[Organisation]:
        return parties.filter(Q(name__icontains=value) | Q(code__istartswith=value))

    def having(self, parties: QuerySet[Organisation], _name: str, value: str) -> QuerySet[Organisation]:
        tests = {
            "warned": Exists(BreachWarning.objects.filter(party=OuterRef("pk"), closed_at=None)),
            "excluded": Exists(Exclusion.objects.filter(party=OuterRef("pk"), lifted_at=None)),
            "ended": Q(brp_until__isnull=False),
        }
        return parties.filter(tests[value])


@allow(STAFF, countries=BOTH)
def party_list(request: Request) -> HttpResponseBase:
    return list_page(
        request,
        PartyTable,
        request.actor.participants(),
        filters=PartyFilter,
        title=_("Parties"),
        intro=_("Open a party to warn it, exclude or reinstate it, claim repayment, or end its balance agreement.")
        if request.actor.country == NORWAY
        else _("Open a party to warn it, or to exclude or reinstate it."),
        empty=_("No party matches."),
        actions=[Action(_("Import and export"), reverse("moving-in"))],
    )


def _actions(request: Request, party: Organisation) -> list[Action]:
    decides, provides = request.actor.has(DECIDERS), party.bsp_since is not None
    balances = party.is_brp(day_of(request.at))
    offered = [
        (decides and (provides or balances), _("Give a warning"), "party-warn"),
        (decides and provides, _("Exclude"), "party-exclude"),
        (request.actor.has(CLAIMERS) and provides, _("Claim repayment"), "party-claim"),
        (decides and balances, _("End the balance agreement"), "party-terminate"),
    ]
    actions = [Action(label, reverse(route, args=[party.pk])) for shown, label, route in offered if shown]
    return [action for action in actions if request.actor.may_open(action.url)]


def _groups(party: Organisation, day: date) -> dict[str, Any]:
    groups = register.groups_on(day, party).values()
    names = dict(StationGroup.objects.filter(party=party).values_list("pk", "name"))
    markets = sorted({key for group in groups for key in group.volumes}, key=lambda key: (key[0], key[1] != "up"))
    rows = [(group, names[group.id], [group.volumes.get(key) for key in markets]) for group in groups]
    return {"groups": rows, "markets": markets}


def _people(party: Organisation) -> list[tuple[User, list[str]]]:
    roles = defaultdict(list)
    for row in Membership.objects.filter(party=party).select_related("user").order_by("user__username", "pk"):
        roles[row.user].append(row.get_role_display())
    return list(roles.items())


def _record(request: Request, party: Organisation) -> HttpResponse:
    def newest_first(model: Any) -> list[tuple[Any, str]]:
        return [(row, concerns(row)) for row in model.objects.filter(party=party).order_by("-pk")]

    page = {
        "title": party.name if request.actor.is_staff else _("Warnings and record"),
        "people": _people(party),
        **_groups(party, day_of(request.at)),
        "party": party,
        "standing": _standing(party, _remarks(request)),
        "actions": _actions(request, party),
        "warnings": newest_first(BreachWarning),
        "exclusions": newest_first(Exclusion),
        "claims": newest_first(Claim),
        "terminations": Termination.objects.filter(party=party).order_by("-pk"),
        "mandates": Mandate.objects.filter(party=party, ended_at=None).select_related("agent").order_by("pk"),
        "decides": request.actor.has(DECIDERS),
        "claimer": request.actor.has(CLAIMERS),
        "answers": request.actor.has(TRADERS),
    }
    return render(request, "breaches/party.html", page)


@allow(EVERYONE, countries=BOTH)
def party_page(request: Request, pk: int) -> HttpResponse:
    return _record(request, party_or_404(request, pk))


@allow(PARTICIPANTS, countries=BOTH)
def own_standing(request: Request) -> HttpResponse:
    return _record(request, request.actor.party)


class PointTable(Table):
    code = tables.Column()
    party = tables.Column(_("Provider"))
    zone = tables.Column()
    grid_area = tables.Column()


def left_from(party: Organisation, today: date) -> date:
    """Read on the later of the two days, so that the list shrinks as providers name another BRP."""
    return max(party.brp_until or today, today)


@allow(STAFF)
def points(request: Request, pk: int) -> HttpResponseBase:
    party = party_or_404(request, pk)
    day = left_from(party, day_of(request.at))
    title = (
        _("Metering points that %(party)s leaves without a BRP")
        if party.brp_until
        else _("Points with %(party)s as BRP")
    )
    return list_page(
        request,
        PointTable,
        points_of_brp(party, day),
        title=title % {"party": party},
        intro=_("As registered for %(day)s. Every metering point must have a BRP (Art. 88(1)).") % {"day": day},
        empty=_("No registered metering point has this party as its BRP."),
        actions=[Action(_("Back to the party"), page_of(party))],
        template="breaches/points.html",
        context={"groups": groups_of_brp(party, day)},
    )
