"""Carries over station groups with their codes. Each gets real objects and approvals, and is then like any other."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import NamedTuple

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop
from django_scopes import scopes_disabled

from portal.access import Actor
from portal.history import audit
from portal.imports import Stored
from portal.models import Organisation
from portal.reading import Row, Table
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.rules.zones import country
from qualification.cases.models import State
from qualification.grouping import services as grouping
from qualification.grouping import volumes as group_volumes
from qualification.grouping.members import member_of
from qualification.grouping.models import Assignment
from qualification.grouping.rules.conditions import Exceptable, stops
from qualification.models import StationGroup
from qualification.onboarding import exports, objects, volumes
from qualification.onboarding.models import CarriedObject
from qualification.onboarding.people import NO_PARTY
from qualification.onboarding.rules.tables import STATION_GROUPS
from qualification.prequalification.models import Prequalification
from qualification.resources.agreements import NO_BRP
from qualification.resources.models import ObjectPeriod, RegulatingObject

CARRIED = audit.Event("group.carried_over", gettext_noop("Carried over the station group %(code)s, %(name)s"))
CHANGED = audit.Event("group.carried_again", gettext_noop("Changed the station group %(code)s, %(name)s, by a table"))
KEPT = gettext_noop("“%(object)s” has been changed in the portal, so what differs in this row is left out")
_OF_AN_OBJECT = {
    **dict.fromkeys(("up_mw", "down_mw", "grid_section", "exception"), ""),
    **{"zone": "8(2)(a)", "brp": "8(2)(b)", "kind": "8(2)(e)", "technology": "8(2)(f)"},
}


# A code is unique among all parties. Each row must name one of this TSO's,
# and a scope that lists them all would double each query's time.
@scopes_disabled()
@audit.together()
def store_table(*, table: Table, by: Actor, at: datetime) -> Stored:
    by.party.lock()
    parties = by.participants().in_bulk(field_name="code")
    known = StationGroup.objects.select_related("party").in_bulk(field_name="code")
    given: dict[str, dict[object, Row]] = {}
    for row in table.rows:
        given.setdefault(row["code"], {}).setdefault((row["object"], row["product"], row["direction"]), row)
    counts, faults, warnings = Counter[str](), list[Refusal](), list[Refusal]()
    changed: dict[date, list[StationGroup]] = {}
    for party in sorted({parties[code] for code in set(table["party"]) if code in parties}, key=lambda one: one.pk):
        party.lock()
    present = _Present.of([known[code] for code in given if code in known], day_of(at))
    for code, rows in given.items():
        try:
            with transaction.atomic():
                carrying = _Carrying(list(rows.values()), known.get(code), present, parties, by, at)
                carrying.store()
        except Refused as refused:
            faults += refused.refusals
            continue
        counts["new" if code not in known else "changed" if carrying.changed else "same"] += 1
        warnings += carrying.warnings
        if carrying.changed:
            changed.setdefault(carrying.since, []).append(carrying.group)
    refuse_any(faults)
    for since, groups in changed.items():
        group_volumes.rebuild(groups, since, at)
    summary = gettext("Station groups: %(new)s new, %(changed)s changed, %(same)s unchanged.") % counts
    return Stored(summary, reverse("groups"), warnings)


def _agreed(rows: Sequence[Row], articles: dict[str, str]) -> exports.Values:
    """The one value that these rows give for each column, where they give any."""
    values, faults = dict.fromkeys(articles), []
    message = gettext_noop("The rows of %(code)s give both %(one)s and %(other)s")
    for name, article in articles.items():
        filled = [row for row in rows if row[name] is not None]
        if odd := next((row for row in filled if row[name] != filled[0][name]), None):
            args = {"code": odd["code"], "one": filled[0][name], "other": odd[name]}
            faults.append(Refusal(message, args, article, odd.number, name))
        values[name] = filled[0][name] if filled else None
    refuse_any(faults)
    return values


class _Present(NamedTuple):
    """What the table's groups have already, read once. Each object is in one group, and is changed only in its turn."""

    assigned: set[int]  # groups that have had an object
    wholes: dict[int, CarriedObject]  # by group
    periods: dict[int, ObjectPeriod]  # by object, as the rest
    homes: dict[int, Assignment]
    approvals: dict[int, dict[tuple[str, str], Prequalification]]  # the latest for each product and direction

    @classmethod
    def of(cls, groups: Sequence[StationGroup], today: date) -> "_Present":
        own = {"group__id__among": [group.pk for group in groups]}
        pairs = list(Assignment.objects.filter(**own).values_list("group", "object"))
        units = {"object__id__among": {unit for _group, unit in pairs}}
        wholes = CarriedObject.objects.filter(**own, whole=True).select_related("object").order_by("-pk")
        approvals: dict[int, dict[tuple[str, str], Prequalification]] = defaultdict(dict)
        cases = Prequalification.objects.filter(**units, state=State.APPROVED).select_related("party")
        for case in cases.order_by("decided_at", "pk"):
            approvals[case.object_id][case.product, case.direction] = case
        return cls(
            {group for group, _unit in pairs},
            {whole.group_id: whole for whole in wholes},
            exports.present(ObjectPeriod.objects.filter(**units).select_related("brp"), today),
            exports.present(Assignment.objects.filter(**units), today),
            approvals,
        )


class _Carrying:
    """One group's rows. What differs in a group that is here already holds from today."""

    def __init__(
        self,
        rows: list[Row],
        group: StationGroup | None,
        present: _Present,
        parties: dict[str, Organisation],
        by: Actor,
        at: datetime,
    ) -> None:
        self.present = present
        self.rows, self.parties, self.by, self.at, self.today = rows, parties, by, at, day_of(at)
        self.warnings: list[Refusal] = []
        self.first, naming = rows[0], _agreed(rows, {"party": "", "name": ""})
        self.party = self._provider(naming["party"], group)
        self.new, self.changed = group is None, group is None or group.name != naming["name"]
        self.since = min(self.today, *(row["valid_from"] for row in rows)) if group is None else self.today
        self.group = group or StationGroup(party=self.party, code=self.first["code"])
        if self.changed:
            self.group.name = naming["name"]
            self.group.save()
        self.reasons: dict[RegulatingObject, str] = {}  # of the objects that are entered or changed: for an exception

    def _refuse(self, message: str, column: str, article: str = "", row: Row | None = None, **args: object) -> Refused:
        args = {"code": self.first["code"], **args}
        return Refused(Refusal(message, args, article, (row or self.first).number, column))

    def _provider(self, code: str, group: StationGroup | None) -> Organisation:
        if code not in self.parties:
            raise self._refuse(NO_PARTY, "party", code=code)
        party = self.parties[code]
        if group and group.party_id != party.pk:
            raise self._refuse(gettext_noop("%(code)s is another party's station group"), "code")
        if group is None and not party.bsp_since:
            message = gettext_noop("%(party)s is not qualified as a balancing service provider")
            raise self._refuse(message, "party", "6(1)", party=party.name)
        return party

    def store(self) -> None:
        if self._is_in_order_without_objects():
            return
        by_name: dict[str, list[Row]] = {}
        for row in self.rows:
            by_name.setdefault(row["object"], []).append(row)
        if "" in by_name and len(by_name) > 1:
            raise self._refuse(
                gettext_noop("Name the object in all the rows of %(code)s, or in none"), "object", row=by_name[""][0]
            )
        whole = self.present.wholes.get(self.group.pk)
        if whole and by_name.keys() - {"", whole.object.name}:
            self._divide(whole, kept=whole.object.name in by_name)
        for name, rows in by_name.items():
            unit = RegulatingObject.objects.filter(party=self.party, name=name).first() if name else self._sole(whole)
            self._carry(unit, rows)
        if self.reasons:
            self._admit()
        if self.changed:
            data = {"code": self.group.code, "name": self.group.name}
            event = CARRIED if self.new else CHANGED
            event.record(by=self.by, at=self.at, party=self.party, subject=self.group, data=data)

    def _is_in_order_without_objects(self) -> bool:
        """A group that has volumes and no object gets one if a row differs, and keeps its other volumes."""
        if self.new or self.group.pk in self.present.assigned:
            return False
        bare = list(exports.without_objects(StationGroup.objects.filter(pk=self.group.pk), self.today))
        had = {(values["product"], values["direction"]): values for values in bare}
        differing = False
        for row in self.rows if bare else ():
            before = had.pop((row["product"], row["direction"]), {})
            differing |= any(value is not None and value != before.get(name) for name, value in row.values.items())
        if differing and not self.first["object"]:
            empty = dict.fromkeys(STATION_GROUPS.names) | self.first.values
            names = ("product", "direction", "mw", "valid_from", "valid_until")
            self.rows += [Row(self.first.number, empty | {name: kept[name] for name in names}) for kept in had.values()]
        return bool(bare) and not differing

    def _sole(self, whole: CarriedObject | None) -> RegulatingObject | None:
        """The object that rows without one are about."""
        if whole or self.new:
            return whole.object if whole else None
        inside = list(exports.present(self.group.assignments.select_related("object"), self.today).values())
        if len(inside) > 1:
            raise self._refuse(
                gettext_noop("%(code)s has several objects. Name the one that each row is about"), "object"
            )
        return inside[0].object if inside else None

    def _divide(self, whole: CarriedObject, *, kept: bool) -> None:
        """The named objects take the place of the one that stood for them all."""
        whole.whole = False
        whole.save()
        if not kept:
            if not objects.is_as_carried(whole.object, self.today):
                message = gettext_noop(
                    "“%(object)s” has been changed in the portal, so other objects cannot replace it"
                )
                raise self._refuse(message, "object", object=whole.object.name)
            objects.retire(whole.object, self.today, self.at)
            message = gettext_noop("The objects in this table replace “%(object)s”, which stood for all of %(code)s")
            self.warnings += self._refuse(message, "object", object=whole.object.name).refusals

    def _carry(self, unit: RegulatingObject | None, rows: list[Row]) -> None:
        given, row, period = _agreed(rows, _OF_AN_OBJECT), rows[0], None
        if unit:
            period, home = self.present.periods.get(unit.pk), self.present.homes.get(unit.pk)
            if period is None or home is None or home.group_id != self.group.pk:
                if self.new or not unit.assignments.filter(group=self.group).exists():
                    message = gettext_noop("%(party)s has another object called “%(object)s”")
                    raise self._refuse(message, "object", row=row, party=self.party.name, object=unit.name)
                return self._warn(KEPT, row, object=unit.name)
        had = exports.shape_of(period) if period else {}
        shape = objects.shape_from(given, rows, had, self.party)
        section = given["grid_section"] or (unit.grid_section if unit else "")
        if unit and (shape != had or section != unit.grid_section) and not objects.is_as_carried(unit, self.today):
            self._warn(KEPT, row, object=unit.name)
            shape = had
        elif unit is None or shape != had or section != unit.grid_section:
            self._check(shape, had, rows)
            brp = self.parties[shape["brp"]]
            unit = objects.enter(unit, self.group, rows, shape, section, brp, self.since, self.by, self.at)
            self.reasons[unit], self.changed = given["exception"] or "", True
        refuse_any(list(self._carry_volumes(unit, rows, shape)))
        return None

    def _check(self, shape: exports.Values, had: exports.Values, rows: list[Row]) -> None:
        brp, row = self.parties.get(shape["brp"]), rows[0]
        day = max(self.today, brp.brp_since or self.today) if brp else self.today
        if brp is None or not brp.is_brp(day):
            raise self._refuse(NO_BRP, "brp", "88(1)", row, brp=brp or shape["brp"], day=day)
        if country(shape["zone"]) != self.by.country:
            raise self._refuse(
                gettext_noop("%(zone)s is not one of your TSO's zones"), "zone", "9(1)", row, zone=shape["zone"]
            )
        if not (shape["up_mw"] or shape["down_mw"]):
            raise self._refuse(
                gettext_noop("“%(one)s” is not prequalified"), "mw", "8(2)(c)", row, one=row["object"] or row["code"]
            )
        if had and had["kind"] != shape["kind"] and "flexibility" in (had["kind"], shape["kind"]):
            raise self._refuse(
                gettext_noop("An object cannot become a flexibility group, or cease to be one"), "kind", "8(2)(h)", row
            )
        elsewhere = self.group.periods.exclude(valid_until__lte=self.today).exclude(zone=shape["zone"])
        if not self.new and elsewhere.exists() and grouping.commitments([self.group.pk], self.today):
            raise self._refuse(
                gettext_noop("%(code)s has bids or obligations, so a table cannot move it"), "zone", "9(1)", row
            )

    def _carry_volumes(self, unit: RegulatingObject, rows: list[Row], shape: exports.Values) -> Iterator[Refusal]:
        for row in rows:
            case = self.present.approvals[unit.pk].get((row["product"], row["direction"]))
            if not volumes.differs(row, case, self.today):
                continue
            if volumes.decided_since(case):
                self._warn(KEPT, row, object=unit.name)
            elif faults := list(volumes.faults(row, unit, shape[f"{row['direction']}_mw"], self.today)):
                yield from faults
            else:
                volumes.carry(row, unit, case, self.today, self.by, self.at)
                self.changed = True
                if row["mw"] and (day := volumes.expiry(row, self.today)) <= self.today:
                    message = gettext_noop(
                        "This volume expired on %(day)s and cannot be bid. If it was renewed, give that day"
                    )
                    self._warn(message, row, day=day)

    def _warn(self, message: str, row: Row, **args: object) -> None:
        if (warning := Refusal(message, args, row=row.number)) not in self.warnings:
            self.warnings.append(warning)

    def _admit(self) -> None:
        """The conditions of Art. 8(2), for the objects that are entered or changed."""
        assigned = Assignment.objects.filter(group=self.group).exclude(valid_until__lte=self.today)
        periods = ObjectPeriod.objects.filter(object__in=assigned.values("object")).select_related("object", "brp")
        members = {period.object: member_of(period) for period in exports.present(periods, self.today).values()}
        entered = [members.pop(unit) for unit in self.reasons]
        found, reason = stops(entered, members.values()), next(filter(None, self.reasons.values()), "")
        faults = [stop for stop in found if not (reason and isinstance(stop, Exceptable))]
        if faults and all(isinstance(stop, Exceptable) for stop in faults):
            faults.append(Refusal(gettext_noop("Record your reason, if you make an exception"), column="exception"))
        refuse_any(replace(fault, row=self.first.number) for fault in faults)
        if found:
            excepted = ", ".join(stop.article for stop in found)
            for unit in (unit for unit, own in self.reasons.items() if own):
                assigned.filter(object=unit).update(excepted=excepted, reason=self.reasons[unit])
                data = {"object": unit.name, "articles": excepted, "reason": self.reasons[unit]}
                grouping.EXCEPTED.record(by=self.by, at=self.at, party=self.party, subject=unit, data=data)
