"""A station group on one delivery day."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from portal.rules.numbers import ZERO
from portal.rules.refusals import gettext_noop

BRP_ARTICLE = "88(1)"
NO_BRP = gettext_noop("Station group %(group)s has no BRP on %(day)s. It can bid again once it has one")


@dataclass(frozen=True)
class Group:
    id: int
    code: str
    party_id: int
    zone: str
    brp_id: int
    flexible: bool  # made of flexibility groups (Art. 8a)
    capacity: Mapping[str, Decimal]  # MW by direction
    volumes: Mapping[tuple[str, str], Decimal]  # prequalified MW by product and direction
    has_brp: bool = True  # false once its BRP's balance agreement has ended

    def qualified(self, product: str, direction: str) -> Decimal:
        """What it may offer: nothing, while nobody answers for its imbalances."""
        return self.volumes.get((product, direction), ZERO) if self.has_brp else ZERO
