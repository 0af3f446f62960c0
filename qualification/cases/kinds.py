"""What differs between the kinds of case. Each subject registers its own from its `plugs` module."""

from collections.abc import Collection, Iterable, Mapping
from datetime import datetime
from typing import Any, Generic, TypeVar

from django import forms

from portal.access import Actor
from portal.models import Role
from portal.rules.refusals import Refusal
from qualification.cases.models import Case

C = TypeVar("C", bound=Case)


class Kind(Generic[C]):
    """Its methods run in the transaction of the move, with the case locked."""

    model: type[C]
    applicants: Collection[Role]
    has_deadlines = True  # those of Art. 6(7)-(8)

    def missing(self, case: C, at: datetime) -> Iterable[Refusal]:
        """What keeps the applicant from submitting."""
        return ()

    def submitted(self, case: C) -> None:
        """After each submission."""

    def incomplete(self, case: C) -> Iterable[Refusal]:
        """What keeps staff from calling it complete."""
        return ()

    def faults(self, case: C) -> list[str]:
        """What staff have pointed out already, item by item."""
        return []

    def approval_fields(self, case: C, at: datetime) -> dict[str, forms.Field]:
        """What staff decide beyond yes or no. Each is named after an attribute of the case."""
        return {}

    def obstacles(self, case: C, at: datetime) -> Iterable[Refusal]:
        """What keeps staff from approving."""
        raise NotImplementedError

    def grant(self, case: C, by: Actor, at: datetime) -> None:
        raise NotImplementedError

    def refused(self, case: C, by: Actor, at: datetime) -> None:
        """After a refusal."""

    def facts(self, case: C) -> Mapping[str, object]:
        """For the letter, by untranslated label."""
        raise NotImplementedError

    def findings(self, case: C) -> list[tuple[str, str, str]]:
        """For the letter: each requirement's article, its untranslated title and its untranslated outcome."""
        return []


KINDS: dict[str, Kind[Any]] = {}
