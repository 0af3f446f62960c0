"""Stored objects and groups as the grouping rules see them."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

from django.db.models import QuerySet

from portal.models import Organisation
from portal.rules.refusals import Refusal
from qualification.cases.models import State
from qualification.grouping.models import Assignment
from qualification.grouping.rules.conditions import Member, propose, stops
from qualification.models import StationGroup
from qualification.prequalification.models import Prequalification
from qualification.resources.agreements import brp_faults
from qualification.resources.models import Agreement, ObjectPeriod, RegulatingObject
from qualification.resources.queries import periods_from


def waiting(today: date) -> QuerySet[RegulatingObject]:
    """The objects that are not removed and will have no station group, in the order of their deadlines."""
    alive = periods_from(today).values("object")
    assigned = Assignment.objects.filter(valid_until=None).values("object")
    return RegulatingObject.objects.filter(pk__in=alive).exclude(pk__in=assigned).order_by("assign_by", "pk")


def member_of(period: ObjectPeriod, prequalified: bool = True) -> Member:
    unit = period.object
    shape = (period.zone, period.brp.code, period.kind, period.technology)
    return Member(unit.pk, unit.name, unit.party_id, *shape, unit.grid_section, prequalified)


@dataclass(frozen=True)
class Proposal:
    unit: RegulatingObject
    period: ObjectPeriod
    group: StationGroup | None  # none for a new one
    companions: list[int]  # the objects that go together, this one among them
    stops: list[Refusal]


class Picture:
    """The parties' objects once all announced changes have taken effect, in the same few queries for any number."""

    def __init__(self, parties: Collection[int], today: date) -> None:
        self.today = today
        self.periods: dict[int, ObjectPeriod] = {}  # each object's last
        self.since: dict[int, date] = {}  # from when it fits the same groups as then
        periods = periods_from(today).filter(party__in=parties).defer("areas").order_by("valid_from")
        for period in periods.select_related("object__party", "brp"):
            before = self.periods.get(period.object_id)
            if before is None or member_of(before).likeness != member_of(period).likeness:
                self.since[period.object_id] = period.valid_from
            self.periods[period.object_id] = period
        approved = Prequalification.objects.filter(party__in=parties, state=State.APPROVED, valid_until__gt=today)
        prequalified = set(approved.values_list("object", flat=True))
        self.members = {pk: member_of(period, pk in prequalified) for pk, period in self.periods.items()}
        self.groups: dict[int, StationGroup] = {}
        self.inside: dict[int, list[Member]] = {}
        self.home: dict[int, Assignment] = {}
        lasting = Assignment.objects.filter(object__in=periods.values("object"), valid_until=None)
        for assignment in lasting.select_related("group"):
            self.groups[assignment.group_id], self.home[assignment.object_id] = assignment.group, assignment
            self.inside.setdefault(assignment.group_id, []).append(self.members[assignment.object_id])
        confirmed = Agreement.objects.filter(party__in=parties, state=Agreement.State.CONFIRMED)
        self.agreed = set(confirmed.values_list("party", "brp"))

    def first_day(self, object_id: int) -> date:
        """An object joins once it has its last zone, kind and BRP, and not before that BRP starts."""
        period = self.periods[object_id]
        return max(self.today, self.since[object_id], period.brp.brp_since or self.today)

    def brp_stops(self, object_id: int) -> list[Refusal]:
        period = self.periods[object_id]
        party: Organisation = period.object.party
        return list(brp_faults(party, period.brp, self.first_day(object_id), (party.pk, period.brp_id) in self.agreed))

    def proposals(self) -> list[Proposal]:
        free = [member for pk, member in self.members.items() if pk not in self.home]
        stopped = {member.id: [*stops([member]), *self.brp_stops(member.id)] for member in free}
        found = [self._proposal(pk, None, [], own) for pk, own in stopped.items() if own]
        for group_id, alike in propose([member for member in free if not stopped[member.id]], self.inside):
            ids = sorted(member.id for member in alike)
            found += [self._proposal(pk, group_id, ids, []) for pk in ids]
        return sorted(found, key=lambda proposal: (proposal.unit.assign_by, proposal.unit.pk))

    def _proposal(self, pk: int, group_id: int | None, companions: list[int], own: list[Refusal]) -> Proposal:
        period = self.periods[pk]
        return Proposal(period.object, period, self.groups[group_id] if group_id else None, companions, own)
