"""What a new installation needs before it can run a market. Each subject adds its own steps from its `plugs` module."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

from portal.access import Request
from portal.models import Role
from portal.rules.tsos import NORWAY
from portal.web.pages import Label


@dataclass(frozen=True)
class Step:
    label: Label
    help: Label  # what to do, and what goes wrong without it
    done: Callable[[Request], bool]  # asked on staff's home page, so keep it to a cheap query
    url: Label = ""  # none where the operator does it outside the portal
    order: int = 50
    countries: Collection[str] = (NORWAY,)
    roles: Collection[Role] = (Role.MARKET,)  # those who can do it, and so get the link


STEPS: list[Step] = []


def steps(request: Request) -> list[tuple[Step, bool]]:
    """Those of the actor's TSO, in order, and whether each is done."""
    own = [step for step in STEPS if request.actor.country in step.countries]
    own = [step if request.actor.has(step.roles) else replace(step, url="") for step in own]
    return [(step, step.done(request)) for step in sorted(own, key=lambda step: step.order)]
