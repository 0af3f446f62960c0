"""A carried-over object has one resource that stands in for its metering points, until those are listed."""

from collections.abc import Sequence
from datetime import date, datetime
from itertools import chain, count

from django.utils.translation import gettext_noop

from portal.access import Actor
from portal.history import audit
from portal.models import Organisation
from portal.reading import Row
from portal.rules.numbers import ZERO, plain
from portal.rules.products import Direction
from portal.rules.refusals import Refusal, Refused
from qualification.grouping.models import Assignment
from qualification.models import StationGroup
from qualification.onboarding.exports import Values, shape_of
from qualification.onboarding.models import CarriedObject
from qualification.onboarding.rules.tables import FLEXIBILITY
from qualification.prequalification.reassessment import close_removed
from qualification.resources import stored
from qualification.resources.agreements import ARTICLE, DECLINED
from qualification.resources.models import Agreement, MeteringPoint, RegulatingObject, Resource
from qualification.resources.revision import end
from qualification.resources.rules.conditions import GROUP_MOST
from qualification.resources.rules.table import STAND_IN, Entry

CARRIED = audit.Event("object.carried_over", gettext_noop("Carried over %(object)s in %(group)s from %(day)s"))
AGREED = audit.Event("agreement.carried_over", gettext_noop("Carried over the agreement of %(party)s with %(brp)s"))


def shape_from(given: Values, rows: Sequence[Row], had: Values, party: Organisation) -> Values:
    """Where a cell is empty, an object keeps what it had."""
    shape = {"zone": given["zone"], "kind": given["kind"], "brp": given["brp"] or had.get("brp", party.code)}
    shape["technology"] = "other" if given["kind"] == FLEXIBILITY else given["technology"]
    for way in Direction:
        name, volumes = f"{way}_mw", (row["mw"] for row in rows if row["direction"] == way)
        shape[name] = max([had.get(name, ZERO), *volumes]) if given[name] is None else given[name]
    return shape


def _kept(shape: Values) -> Values:
    return shape | {name: plain(shape[name]) for name in ("up_mw", "down_mw")}


def _stand_in(unit: RegulatingObject) -> str:
    return f"{STAND_IN}{unit.pk}"


def is_as_carried(unit: RegulatingObject, today: date) -> bool:
    """Its points are not listed, and no change has been made or announced."""
    carried = CarriedObject.objects.filter(object=unit).first()
    periods = list(unit.periods.exclude(valid_until__lte=today).select_related("brp"))
    if carried is None or len(periods) != 1 or periods[0].valid_until or periods[0].points:
        return False
    staying = unit.assignments.filter(group=carried.group_id, valid_until=None).exists()
    return staying and carried.shape == _kept(shape_of(periods[0]))


def carry_agreement(party: Organisation, brp: Organisation, by: Actor, at: datetime) -> None:
    """Staff's table answers for the BRP, unless that has declined here."""
    if brp == party:
        return
    agreement, _new = Agreement.objects.get_or_create({"at": at}, party=party, brp=brp)
    args = {"party": party.name, "brp": brp.name}
    if agreement.state == Agreement.State.DECLINED:
        raise Refused(Refusal(DECLINED.message, args, ARTICLE, column="brp"))
    if agreement.state == Agreement.State.ASKED:
        Agreement.objects.filter(pk=agreement.pk).update(state=Agreement.State.CONFIRMED, at=at)
        AGREED.record_each([(party, agreement, args), (brp, agreement, args)], by=by, at=at)


def _free_name(group: StationGroup) -> str:
    others = (f"{group.name[:50]} {group.code}" + (f" {n}" if n > 1 else "") for n in count(1))
    own = RegulatingObject.objects.filter(party=group.party)
    return next(name for name in chain([group.name], others) if not own.filter(name=name).exists())


def _end(unit: RegulatingObject, day: date) -> None:
    end(MeteringPoint.objects.filter(code=_stand_in(unit)), day)
    end(unit.periods.all(), day)


def retire(unit: RegulatingObject, today: date, at: datetime) -> None:
    _end(unit, today)
    end(unit.assignments.all(), today)
    close_removed(today, at)


def enter(
    unit: RegulatingObject | None,
    group: StationGroup,
    rows: Sequence[Row],
    shape: Values,
    section: str,
    brp: Organisation,
    day: date,
    by: Actor,
    at: datetime,
) -> RegulatingObject:
    """Makes the object, or gives one that is as it was carried over another shape from that day."""
    party, name, flexible = group.party, rows[0]["object"], shape["kind"] == FLEXIBILITY
    carry_agreement(party, brp, by, at)
    if unit is None:
        limit_mw = min(max(row["mw"] for row in rows), GROUP_MOST.newest) if flexible else None
        unit = RegulatingObject.objects.create(
            party=party,
            name=name or _free_name(group),
            flexible=flexible,
            limit_mw=limit_mw,
            assign_by=day,
            grid_section=section,
        )
        Assignment.objects.create(party=party, object=unit, group=group, valid_from=day)
        CarriedObject.objects.create(party=party, object=unit, group=group, whole=not name, shape=_kept(shape))
    else:
        _end(unit, day)
        unit.grid_section = section
        unit.save(update_fields=["grid_section"])
        CarriedObject.objects.filter(object=unit).update(shape=_kept(shape))
    own = {key: shape[key] for key in ("technology", "up_mw", "down_mw")}
    own |= {"name": unit.name[:100], "kind": "consumption" if flexible else shape["kind"]}
    point = MeteringPoint.objects.create(party=party, code=_stand_in(unit), zone=shape["zone"], brp=brp, valid_from=day)
    Resource.objects.create(party=party, point=point, object=unit, **own)
    entry = Entry(point=point.code, zone=point.zone, brp=brp.code, **own)
    stored.period_of(unit, [entry], {brp.code: brp}, day).save()
    CARRIED.record(by=by, at=at, party=party, subject=unit, data={"object": unit.name, "group": group.code, "day": day})
    return unit
