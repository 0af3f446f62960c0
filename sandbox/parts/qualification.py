"""Applications in every state, and an aggregator on its way in. The steps are dated back, so deadlines have run."""

from datetime import datetime, timedelta
from decimal import Decimal
from functools import cache

from django.utils.translation import gettext_noop
from stdnum import ean
from stdnum.no import orgnr

from portal.access import Actor
from portal.calendar import options
from portal.calendar.clock import terms_for
from portal.models import Organisation, Role, User
from portal.rules.markettime import DAY, day_of
from portal.rules.products import Direction, Product
from portal.writing import Text, pdf_bytes
from qualification.applications import services as applications
from qualification.applications.models import Application
from qualification.applications.tasklist import documented
from qualification.cases import services as cases
from qualification.cases.models import CaseKind
from qualification.grouping import services as grouping
from qualification.grouping.models import Ground
from qualification.prequalification import bulk, caps, dispensations
from qualification.prequalification import services as prequalification
from qualification.prequalification.models import Prequalification
from qualification.prequalification.rules.logs import example_log
from qualification.resources import agreements
from qualification.resources import services as resources
from qualification.resources.models import Agreement, RegulatingObject
from qualification.resources.rules.conditions import FLEXIBILITY
from sandbox import parties
from sandbox.models import Persona
from sandbox.simulation import dice, send

BRP = parties.PROVIDERS["elvekraft"][0]
AREAS = ("DEMO-COAST", "DEMO-HILLS", "DEMO-TOWN")
WEEK = 7 * DAY
COMPANIES = ("Spirekraft", "Morgengry", "Havbris", "Dobbeltsjekk", "Tomlomme", "Angrefoss", "Nykraft", "Fleksi")


def finish(at: datetime) -> None:
    tso = parties.staff().party
    staff = Actor(parties.add_user("caseworker", tso, [Role.QUALIFICATION]), tso, cases.CASEWORKERS)
    applications.start(kind=CaseKind.BSP, by=_company("Spirekraft", at - DAY), at=at - DAY)
    _apply_as_brp("Morgengry", at - 24 * DAY)
    _accept(_apply_as_brp("Havbris", at - 5 * WEEK)[0], staff, at - 2 * WEEK)
    _await_second_approver(_apply_as_brp("Dobbeltsjekk", at - 3 * WEEK)[0], staff, at - 3 * DAY)
    reasons = "The guarantee that was shown as collateral has expired."
    cases.refuse(case=_apply_as_brp("Tomlomme", at - 6 * WEEK)[0], reasons=reasons, by=staff, at=at - 3 * WEEK)
    application, applicant = _apply_as_brp("Angrefoss", at - 4 * WEEK)
    cases.withdraw(case=application, by=applicant, at=at - 3 * WEEK)
    _newcomer(staff, at - WEEK)
    _aggregator(staff, at - 2 * WEEK, at)


def _company(name: str, at: datetime, title: str = "", about: str = "") -> Actor:
    n = COMPANIES.index(name)
    user = User.objects.create_user(name.lower(), f"{name.lower()}@sandbox.example")
    if title:
        Persona.objects.create(user=user, title=title, description=about)
    first = 100_000_000 + 100 * n  # no real organisation number begins with 1
    return applications.register_company(
        user=user,
        name=f"{name} Demo AS",
        country="NO",
        number=next(filter(orgnr.is_valid, map(str, range(first, first + 100)))),
        code=parties.gln(3001 + n),
        address=f"Demo Street {n + 2}",
        tso=parties.staff().party,
        at=at,
    )


@cache
def _paper() -> bytes:
    return pdf_bytes("Specimen", [Text("This stands in for a document of a fictional company.")], footer="Sandbox")


def _submit(application: Application, by: Actor, at: datetime) -> None:
    for task in documented(application):
        key, filed = task.requirement.key, task.requirement.needs == "file"
        files, note = ([(f"{key}.pdf", _paper())], "") if filed else ([], f"DEMO-{application.party.code[-5:]}")
        applications.answer_item(application=application, key=key, note=note, files=files, by=by, at=at)
    cases.submit(case=application, by=by, at=at)


def _accept(application: Application, staff: Actor, at: datetime) -> None:
    applications.review(application=application, key=None, accept=True, by=staff, at=at)


def _apply_as_brp(name: str, at: datetime) -> tuple[Application, Actor]:
    by, today = _company(name, at), day_of(at)
    application = applications.start(kind=CaseKind.BRP, by=by, at=at)
    applications.answer_as_brp(application=application, collateral_on=today, starts_on=today + 9 * WEEK, by=by, at=at)
    _submit(application, by, at)
    return application, by


def _await_second_approver(application: Application, staff: Actor, at: datetime) -> None:
    """The setting holds for that day only, so that one visitor can take other cases all the way."""
    _accept(application, staff, at)
    for value, day in ((True, day_of(at)), (False, day_of(at) + DAY)):
        options.change(option=cases.SECOND_APPROVER, value=value, valid_from=day, by=staff, at=at)
    cases.approve(case=application, by=staff, at=at)


def _start_as_bsp(by: Actor, at: datetime, *, aggregates: bool) -> Application:
    brp = Organisation.objects.get(code=BRP)
    application = applications.start(kind=CaseKind.BSP, by=by, at=at)
    applications.answer_as_bsp(application=application, brp=brp, aggregates=aggregates, grid_terms=False, by=by, at=at)
    agreements.answer(agreement=Agreement.objects.get(party=by.party), confirm=True, by=parties.acting_for(brp), at=at)
    return application


def _point(n: int) -> str:
    digits = f"9999908{n:010}"
    return digits + ean.calc_check_digit(digits)


def _tested(
    n: int, name: str, kind: str, technology: str, by: Actor, at: datetime, *, delay_s: int
) -> Prequalification:
    """A plant of 12 MW, with its test of upward mFRR submitted."""
    mw = Decimal(12)
    shape = {"zone": "NO2", "kind": kind, "technology": technology, "brp": BRP, "up_mw": mw, "down_mw": mw}
    send("resources", [{"metering_point": _point(n), "name": name, **shape}], by=by, at=at)
    unit = RegulatingObject.objects.get(party=by.party, name=name)
    case = prequalification.start(unit=unit, product=Product.MFRR, direction=Direction.UP, mw=mw, by=by, at=at)
    log = prequalification.log_csv(example_log(mw, Decimal(0), delay_s=delay_s, ramp_s=600))
    prequalification.attach_log(case=case, name="step-test.csv", content=log, by=by, at=at)
    cases.submit(case=case, by=by, at=at)
    return case


def _newcomer(staff: Actor, at: datetime) -> None:
    about = gettext_noop("Mend a returned application, then approve it as staff and place a first bid.")
    by = _company("Nykraft", at, gettext_noop("Applicant"), about)
    application = _start_as_bsp(by, at, aggregates=False)
    _tested(1, "Nyfoss", "production", "hydro", by, at, delay_s=160)
    _tested(2, "Tregfoss", "production", "hydro", by, at, delay_s=330)
    _submit(application, by, at)
    later, comment = at + 4 * DAY, "Only the first page was sent. Attach the signed one too."
    applications.review(application=application, key="terms", accept=False, comment=comment, by=staff, at=later)
    _accept(application, staff, later)
    cases.send_back(case=application, by=staff, at=later)


def _aggregator(staff: Actor, at: datetime, now: datetime) -> None:
    about = gettext_noop("Pack small metering points into flexibility groups, and submit them in bulk.")
    by = _company("Fleksi", at, gettext_noop("Aggregator"), about)
    application = _start_as_bsp(by, at, aggregates=True)
    batteries = [_tested(n, f"Battery {n - 2}", "storage", "battery", by, at, delay_s=150) for n in (3, 4, 5)]
    _submit(application, by, at)
    at += WEEK
    for case in batteries:
        cases.approve(case=case, by=staff, at=at)
    ids = [case.object_id for case in batteries[:2]]
    group = grouping.assign(party=by.party, object_ids=ids, group=None, by=staff, at=at)
    _accept(application, staff, at)
    cases.approve(case=application, reasons="All requirements are met.", by=staff, at=at)
    grouping.regroup(
        source=group,
        object_ids=ids[1:],
        target=None,
        ground=Ground.GRID,
        reason="The line between the two batteries is being taken down.",
        effective_on=day_of(at) + 5 * WEEK,
        by=staff,
        at=at,
    )
    why = "A stand-in controller steps to full power within seconds. The one that was tested is being repaired."
    until = day_of(now) + 26 * WEEK
    dispensations.apply(unit=batteries[0].object, article="65(1)(d)", until=until, description=why, by=by, at=at)
    if terms_for(day_of(now))[FLEXIBILITY]:
        _flexibility(by, staff, now)


def _flexibility(by: Actor, staff: Actor, at: datetime) -> None:
    """One group is in the market, others wait for staff, and some points wait to be packed."""
    for part, areas, mw in (("", (), 60), ("Coast", AREAS[:1], 8)):
        assessment = "A made-up figure: what the grid can take without knowing where each resource is."
        caps.publish(zone="NO2", part=part, grid_areas=areas, mw=Decimal(mw), assessment=assessment, by=staff, at=at)
    roll = dice("flexibility")
    shape = {"zone": "NO2", "kind": "consumption", "technology": "other", "brp": BRP, "down_mw": 0}
    sites: list[dict[str, object]] = [
        {"metering_point": _point(1000 + n), "name": f"Cold store {n}", "grid_area": roll.choice(AREAS), **shape}
        | {"up_mw": Decimal(roll.randint(40, 200)) / 1000}
        for n in range(1, 161)
    ]
    send("resources", sites[:110], by=by, at=at)
    resources.pack(prefix="Cold stores", by=by, at=at)
    bulk.submit(product=Product.MFRR, direction=Direction.UP, by=by, at=at)
    first = Prequalification.objects.filter(party=by.party, object__flexible=True).earliest("pk")
    cases.approve(case=first, terms={"provisional_until": day_of(at) + timedelta(weeks=20)}, by=staff, at=at)
    grouping.assign_as_proposed(object_ids=[first.object_id], by=staff, at=at)
    send("resources", sites[110:], by=by, at=at)
