"""The steps that the qualification tests share."""

from datetime import date
from decimal import Decimal

import pytest
from stdnum import ean

from portal.messaging.notices import describe
from portal.models import Notice, Role, User
from portal.rules.refusals import Refused
from qualification import register
from qualification.applications import services as applications
from qualification.applications.tasklist import documented
from qualification.cases import services as cases
from qualification.grouping import services as grouping
from qualification.prequalification import services as prequalification
from qualification.prequalification.rules.logs import example_log
from qualification.resources.models import RegulatingObject
from sandbox import parties

FJELL, ELV = "9999909919920", "9999909919937"
HEADER = "metering_point,name,zone,kind,technology,brp,up_mw,down_mw,flexibility_group,grid_area,object,valid_from"
PDF = b"%PDF-1.4 signed"


def point(n):
    digits = f"7070575{n:010}"
    return digits + ean.calc_check_digit(digits)


def row(n, up="10", down="0", *, name="", zone="NO2", kind="production", technology="hydro", brp=FJELL, **optional):
    rest = [optional.get(column, "") for column in ("group", "area", "object", "since")]
    return ",".join([point(n), name or f"Plant {n}", zone, kind, technology, brp, up, down, *rest])


def small(n, up="0.6", group="Pool", **others):
    return row(n, up, kind="consumption", technology="other", group=group, **others)


def table(*rows):
    return "\n".join([HEADER, *rows])


def acting(world, user):
    return {"by": world.actor(user), "at": world.now}


def plant(world, n, *args, user="fjellkraft", **columns):
    world.store(user, "resources", table(row(n, *args, **columns)))
    return RegulatingObject.objects.get(name=f"Plant {n}")


def log(mw, *, delay_s=150, ramp_s=600, base=50):
    return prequalification.log_csv(example_log(Decimal(mw), Decimal(base), delay_s=delay_s, ramp_s=ramp_s))


def submitted(world, unit, mw=10, product="mFRR", *, content=None, user="fjellkraft"):
    """For upward regulation. `content=b""` gives no log."""
    own = acting(world, user)
    case = prequalification.start(unit=unit, product=product, direction="up", mw=Decimal(mw), description="Test", **own)
    if content != b"":
        drawn = unit.periods.last().kind == "consumption"
        prequalification.attach_log(case=case, name="log.csv", content=content or log(-mw if drawn else mw), **own)
    cases.submit(case=case, **own)
    return case


def prequalified(world, unit, mw=10, **options):
    cases.approve(case=(case := submitted(world, unit, mw, **options)), **acting(world, "staff"))
    return case


def assign(world, unit, group=None, **options):
    return grouping.assign(party=unit.party, object_ids=[unit.pk], group=group, **options, **acting(world, "staff"))


def in_market(world, n, group=None, **columns):
    prequalified(world, unit := plant(world, n, **columns))
    return unit, assign(world, unit, group)


def biddable(group, day):
    """The mFRR up that the markets let the group bid."""
    found = register.groups_on(date.fromisoformat(day)).get(group.code)
    return found.qualified("mFRR", "up") if found else 0


def refusals(act, *args, **kwargs):
    with pytest.raises(Refused) as caught:
        act(*args, **kwargs)
    return caught.value.refusals


def articles(act, *args, **kwargs):
    return [refusal.article for refusal in refusals(act, *args, **kwargs)]


def told(world, user):
    return [describe(notice) for notice in Notice.objects.filter(party=world.party(user)).order_by("pk")]


def colleague(world):
    parties.add_user("colleague", world.party("staff"), [Role.QUALIFICATION])
    return "colleague"


def company(world, name="newco", number="999000002", code="7080000000012"):
    details = {"name": f"{name} AS", "country": "NO", "number": number, "code": code, "address": "Testveien 1"}
    applications.register_company(
        user=User.objects.create_user(name), **details, tso=world.party("staff"), at=world.now
    )
    return acting(world, name)


def fill(application, own):
    for task in documented(application):
        files = [("proof.pdf", PDF)] if task.requirement.needs == "file" else []
        applications.answer_item(application=application, key=task.requirement.key, note="See this", files=files, **own)


def brp_application(world, *, submit=True, own=None):
    own = own or company(world)
    application = applications.start(kind="brp", **own)
    posted = world.now.date()
    starts = date.fromordinal(posted.toordinal() + 21)
    applications.answer_as_brp(application=application, collateral_on=posted, starts_on=starts, **own)
    fill(application, own)
    if submit:
        cases.submit(case=application, **own)
    return application


def accept_all(world, application):
    applications.review(application=application, key=None, accept=True, **acting(world, "staff"))
