"""The sandbox's applicants."""

import pytest
from django_scopes import scopes_disabled

from qualification.applications import services as applications
from qualification.applications.models import Application
from qualification.cases import services as cases
from qualification.cases.models import State
from qualification.prequalification.models import DispensationCase
from sandbox.models import Simulation
from sandbox.parts import qualification
from tests.qualification.making import acting
from tests.world import World


@pytest.mark.parametrize("start", ["2026-11-02T06:00", "2024-11-04T06:00"])
@scopes_disabled()
def test_there_is_an_application_in_every_state_and_a_visitor_can_go_on_from_them(db, start):
    world = World(start)
    Simulation.objects.create(seed=1, opens_at=world.now)
    qualification.finish(world.now)
    assert {application.state for application in Application.objects.all()} == set(State)
    staff = acting(world, "staff")
    cases.approve(case=DispensationCase.objects.get(state=State.SUBMITTED), reasons="The area needs it", **staff)
    for state in (State.SECONDING, State.SUBMITTED):
        application = Application.objects.get(state=state)
        if state == State.SUBMITTED:
            applications.review(application=application, key=None, accept=True, **staff)
        cases.approve(case=application, **staff)
        assert application.state == State.APPROVED
