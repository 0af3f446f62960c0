"""A station group on one delivery day."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from portal.rules.numbers import ZERO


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

    def qualified(self, product: str, direction: str) -> Decimal:
        return self.volumes.get((product, direction), ZERO)
