"""Which regulating objects may share a station group (Art. 8(2)), and a grouping that needs no exception."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from portal.rules.editions import Edition, Figure
from portal.rules.refusals import Refusal, gettext_noop
from qualification.cases.rules.deadlines import Span

NOTICE = Figure("grouping.notice", gettext_noop("Notice of a regrouping"), Span(weeks=4), "", "8(5)")
DONE_WITHIN = Figure("grouping.done_within", gettext_noop("Time to carry out a regrouping"), Span(weeks=8), "", "8(5)")


class Exceptable(Refusal):
    """Staff may let the object in all the same, with a reason."""


@dataclass(frozen=True)
class Member:
    id: int
    name: str
    party_id: int
    zone: str
    brp: str
    kind: str  # production, consumption, storage or flexibility
    technology: str
    section: str  # the grid limits transmission between different sections
    prequalified: bool

    @property
    def likeness(self) -> tuple[object, ...]:
        """Objects that agree in this can share a group without an exception."""
        technology = self.technology if self.kind == "production" else ""
        return self.party_id, self.zone, self.brp, self.kind, technology, self.section.casefold()


def _between(one: Member, other: Member) -> Iterator[Refusal]:
    args, kinds = {"one": one.name, "other": other.name}, {one.kind, other.kind}
    if one.zone != other.zone:
        yield Refusal(gettext_noop("“%(one)s” and “%(other)s” lie in different zones"), args, "8(2)(a)")
    if one.brp != other.brp:
        yield Refusal(gettext_noop("“%(one)s” and “%(other)s” have different BRPs"), args, "8(2)(b)")
    if one.section.casefold() != other.section.casefold():
        message = gettext_noop("The grid limits transmission between “%(one)s” and “%(other)s”")
        yield Exceptable(message, args, "8(2)(d)")
    if kinds == {"production", "consumption"}:
        yield Refusal(gettext_noop("“%(one)s” and “%(other)s” would mix production and consumption"), args, "8(2)(e)")
    if kinds == {"production"} and one.technology != other.technology:
        yield Refusal(gettext_noop("“%(one)s” and “%(other)s” produce with different technologies"), args, "8(2)(f)")
    if len(kinds) > 1 and "flexibility" in kinds:
        yield Refusal(gettext_noop("Of “%(one)s” and “%(other)s”, only one is a flexibility group"), args, "8(2)(h)")
    elif len(kinds) > 1 and "storage" in kinds:
        yield Exceptable(gettext_noop("Of “%(one)s” and “%(other)s”, only one is storage"), args, "8(2)(g)")


def stops(joining: Sequence[Member], present: Iterable[Member] = ()) -> list[Refusal]:
    """Each rule that keeps these objects out of a group, once. Those present have been let in together already."""
    found = [
        Refusal(gettext_noop("“%(one)s” is not prequalified"), {"one": member.name}, "8(2)(c)")
        for member in joining
        if not member.prequalified
    ]
    unlike = {member.likeness: member for member in present}
    for member in {member.likeness: member for member in joining}.values():
        found += [refusal for other in unlike.values() for refusal in _between(member, other)]
        unlike.setdefault(member.likeness, member)
    return sorted({refusal.article: refusal for refusal in reversed(found)}.values(), key=lambda stop: stop.article)


def propose(waiting: Iterable[Member], groups: Mapping[int, Sequence[Member]]) -> list[tuple[int | None, list[Member]]]:
    """The fewest groups: each set of like objects joins an existing group (by its id), or makes a new one."""
    homes: dict[object, int] = {}
    for group_id, members in sorted(groups.items()):
        if len({member.likeness for member in members}) == 1:
            homes.setdefault(members[0].likeness, group_id)
    alike: dict[object, list[Member]] = {}
    for member in waiting:
        if member.prequalified:
            alike.setdefault(member.likeness, []).append(member)
    return [(homes.get(likeness), members) for likeness, members in alike.items()]


def regrouping_window(today: date, terms: Edition) -> tuple[date, date]:
    """The first and the last day on which a regrouping that is notified today may take effect."""
    return terms[NOTICE].after(today), terms[DONE_WITHIN].after(today)
