"""All that the simulation knows of the product's code: the set-up, and the facts and rows that no route gives."""

import io
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from functools import cache

from django.core.management import CommandError, call_command
from django.db import transaction
from django.db.models import Q, Sum
from django.urls import get_resolver

from markets.activation.bids import book
from markets.activation.models import EnergyBid, Flow, Heartbeat, Order, Run
from markets.activation.orders import manual
from markets.capacity.models import Auction, Clearing
from markets.capacity.models import Bid as CapacityBid
from markets.capacity.purchases.models import Purchase
from markets.disturbance.delivery import activations
from markets.disturbance.delivery.rules.activations import in_price_order
from markets.disturbance.models import Segment
from markets.documents.models import Message
from markets.obligations.models import Entry, Obligation
from markets.outages.models import Disconnection
from markets.oversight.models import PriceHold
from portal.calendar.clock import terms_for
from portal.models import Installation, Job, Organisation, Role
from portal.rules.markettime import daily
from portal.scheduling import schedule
from qualification import register
from qualification.cases import services as cases
from qualification.models import StationGroup
from qualification.prequalification import services as prequalification
from qualification.resources import agreements
from qualification.resources.models import Agreement
from sandbox import parties
from settlement import models as settlement
from settlement.runs import NIGHT
from tests.markets.fcr.market import Market
from tests.qualification import making
from tests.simulation import cast
from tests.simulation.calculator import facts
from tests.world import World

INSTALLED = "2026-08-03T09:00"
MW = Decimal(1000)
# Duties, by how their names begin.
NEVER = (
    "sandbox",
    "feeds",
    "fcr-feeds",
    "day-ahead-fetch",
    "old-results",
    "receipts",
    "mail",
    "seal",
    "qualification",
    "warning-deadline",
    "capacity-overdue",
    "fcr-retention",
    "fcr-plans",
    "mfrr-d-overview",
    "availability",
    "settlement.tso",
    "settlement.collateral",
)
ERRANDS = (
    "cover-warning",
    "afrr-report",
    "activation-reports",
    "capacity-results",
    "transfer-statements",
    "settlement.week",
    "settlement.esett",
    "settlement.invoices",
    "settlement.sweden",
)
BY_DAY = ("capacity-auction", "settlement.day")
NOT_READ = ("/accounts/", "/api/schema", "/developers/", "/healthz", "/metrics")


class Portal:
    """One installation with the cast, in which many stories are played and undone."""

    def __init__(self):
        self.world = world = World(INSTALLED)
        Market(world)
        for n, user in enumerate(("vindkraft", "lyskraft")):
            party = parties.add_provider(f"{user.title()} Demo AS", parties.gln(7001 + n))
            parties.add_user(user, party, [Role.ADMIN])
        users = ("staff", "staff-se", *cast.BRPS, *cast.SWEDES)
        self.codes = {user: world.party(user).code for user in users}
        self.users = {world.party(user).pk: user for user in users}
        volumes = {(product, way): MW for product in parties.NORWEGIAN_PRODUCTS for way in ("up", "down")}
        for code, (user, zone, _brp) in cast.GROUPS.items():
            if code != cast.PLANT and not code.startswith("NOKG"):
                about = {"code": code, "name": code, "zone": zone, "up_mw": MW, "down_mw": MW, "volumes": volumes}
                register.add_group(
                    party=world.party(user), **about, valid_from=parties.SINCE, **making.acting(world, "staff")
                )
        self.plant = self._add_plant(volumes)
        self.apis = {user: world.api(user) for user in users}
        self.browsers = {user: world.browser(user) for user in users}
        self.names = {code: user for user, code in self.codes.items()}
        self.empty = transaction.savepoint()

    def _add_plant(self, volumes):
        world, (user, _zone, brp) = self.world, cast.GROUPS[cast.PLANT]
        plant = making.plant(world, 1, str(MW), str(MW), user=user, brp=self.codes[brp])
        agreements.answer(agreement=Agreement.objects.get(), confirm=True, **making.acting(world, brp))
        for other in cast.PROVIDERS[:2]:
            asked = agreements.ask(brp=world.party(other), **making.acting(world, user))
            agreements.answer(agreement=asked, confirm=True, **making.acting(world, other))
        for product, direction in volumes:
            own = making.acting(world, user)
            case = prequalification.start(
                unit=plant, product=product, direction=direction, mw=MW, description="-", **own
            )
            log = making.log(
                MW if direction == "up" else -MW,
                base=MW,
                **({"delay_s": 10, "ramp_s": 120} if product != "mFRR" else {}),
            )
            prequalification.attach_log(case=case, name="log.csv", content=log, **own)
            cases.submit(case=case, **own)
            cases.approve(case=case, **making.acting(world, "staff"))
        StationGroup.objects.filter(pk=making.assign(world, plant).pk).update(code=cast.PLANT)
        return plant.pk

    def undo(self):
        """Back to the empty installation."""
        transaction.set_rollback(False)
        transaction.savepoint_rollback(self.empty)

    @contextmanager
    def aside(self):
        with transaction.atomic():
            yield
            transaction.set_rollback(True)

    # The clock. Idle days and duties would cost more than the story does, so they are left out.

    def mind(self, days, errands):
        """From now on only these days are cleared and settled."""
        self.days, self.last_day = {str(day) for day in days}, days[-1]
        left_out = NEVER if errands else NEVER + ERRANDS
        self.duties = [duty for name, duty in schedule.DUTIES.items() if not name.startswith(left_out)]

    def skip_to(self, instant):
        """Sets the clock without the nights between. Only for weeks in which a story has nothing due."""
        Installation.objects.update(market_time=instant, planned_until=instant)

    def move(self, now, to):
        """Runs what falls due on the way at its own time: the markets' work up to each night, and then the night's."""
        nights = list(daily(NIGHT, now, to))
        for stop in sorted({to, *nights}):
            # Work falls due on the half hour, but real-time work every seven and a half minutes.
            slow, fast = (now.timestamp() // step < stop.timestamp() // step for step in (1800, 450))
            if cast.day_of(now) <= self.last_day + cast.DAY:
                markets = [duty for duty in self.duties if not duty.name.startswith("settlement.")]
                self._plan([duty for duty in markets if (fast if duty.queue == "realtime" else slow)], now, stop)
                self._run(now, stop)
            if stop in nights:
                self._plan([duty for duty in self.duties if duty.name.startswith("settlement.")], now, stop)
                self._run(stop, stop)
            now = stop
        Installation.objects.update(market_time=to)

    def _plan(self, duties, now, stop):
        schedule.store(
            [
                Job(duty=duty.name, key=key, due_at=at, order=duty.order)
                for duty in duties
                for key, at in duty.plan(now, stop)
                if at <= stop and (duty.name not in BY_DAY or key[:10] in self.days)
            ]
        )

    def _run(self, now, stop):
        waiting = []
        while job := schedule.ready(stop).exclude(pk__in=waiting).first():
            Installation.objects.update(market_time=(now := max(now, job.due_at)))
            if schedule.run(job, now):
                waiting.clear()
            else:
                job.refresh_from_db()
                assert not job.failures, f"{job.duty} {job.key}: {job.error}"
                waiting.append(job.pk)

    # What no route gives

    @staticmethod
    @cache
    def plain_routes():
        """Those that name no row."""
        paths = {
            f"/{path}" for found, *_rest in get_resolver().reverse_dict.values() for path, args in found if not args
        }
        return sorted(path for path in paths if not path.startswith(NOT_READ))

    def documents(self, user):
        return b" ".join(one.body for one in Message.objects.filter(party__code=self.codes[user])).decode()

    def audit(self, week):
        said = io.StringIO()
        try:
            call_command("audit", week, stdout=said, stderr=said)
        except (CommandError, SystemExit) as error:
            yield f"{said.getvalue()} {error}"

    # The rows that a user would pick from a page

    def party_id(self, user):
        return Organisation.objects.get(code=self.codes[user]).pk

    def auction_id(self, product, day):
        return _pk(Auction.objects.filter(product=product, day=day))

    def result_id(self, product, day):
        return _pk(Clearing.objects.filter(auction__product=product, auction__day=day, current=True))

    def capacity_bid_ids(self, product):
        """By the bid's id, with a row for each day."""
        found = {}
        for ref, pk in (
            CapacityBid.objects.filter(product=product, ended_at=None).order_by("ref", "day").values_list("ref", "pk")
        ):
            found.setdefault(ref, []).append(pk)
        return list(found.values())

    def fit_for(self, how):
        """The energy bids whose page offers this way of activating them."""
        bids = book.load(EnergyBid.objects.filter(state="standing"))
        return {bid.id for bid in bids if how in manual.ways(bid.offer, terms_for(cast.day_of(bid.offer.start)))}

    def segment_id(self):
        return _pk(Segment.objects.filter(tender__extends=None))

    def newest_disconnection(self):
        return _pk(Disconnection.objects)

    def open_hold(self):
        return _pk(PriceHold.objects.filter(released_at=None))

    def disturbance_volumes(self, zone, direction, mw, at):
        """What the control room's page proposes."""
        steps = [choice.step for choice in activations.merit_order(zone, direction, at) if not choice.barred]
        return in_price_order(steps, Decimal(mw))

    # Facts

    def awards(self):
        """Each Norwegian obligation that stands, and those of mFRR-D that have been ended. Without any price."""
        standing = Q(ended_at=None, product__in=parties.NORWEGIAN_PRODUCTS)
        rows = Obligation.objects.filter(standing | Q(product="mFRR-D")).order_by("pk")
        held = {}
        for pk, group, mw in (
            Entry.objects.values_list("obligation", "group__code")
            .annotate(Sum("mw"))
            .order_by("obligation", "group__code")
        ):
            held.setdefault(pk, {}).update({group: Fraction(mw)} if mw else {})
        calls = {purchase.origin: purchase.call_id for purchase in Purchase.objects.all()}
        return {
            row.pk: {
                "winner": self.users[row.party_id],
                "group": row.group.code,
                "product": row.product,
                "direction": row.direction,
                "start": row.start,
                "mw": Fraction(row.mw),
                "held": held[row.pk],
                "bid": calls.get(row.origin) or row.bid,  # an extra purchase goes by its call
                "ended": row.ended_at is not None,
                "purchased": row.origin in calls,
            }
            for row in rows.select_related("group")
        }

    def bids(self, **having):
        found = {}
        for bid in book.load(EnergyBid.objects.filter(**having)):
            offer = bid.offer
            alike = ("ref", "start", "direct", "shift_only", "exclusive", "multipart", "inclusive", "link")
            found[bid.id] = facts.Bid(
                id=bid.id,
                party=self.users[bid.party_id],
                product=str(offer.product),
                group=offer.station_group,
                direction=str(offer.direction),
                mw=Fraction(offer.mw),
                min_mw=Fraction(offer.min_mw),
                price=None if offer.price is None else Fraction(offer.price),
                conditions=tuple(map(tuple, offer.conditions)),
                **{name: getattr(offer, name) for name in (*alike, "max_quarters", "rest_quarters")},
            )
        return found

    def standing_bids(self):
        return list(self.bids(state="standing").values())

    def orders(self):
        """In an order that does not depend on the rows' numbers."""
        bids = self.bids(pk__in=Order.objects.values("bid"))
        return [
            facts.Order(
                id=order.pk,
                bid=bids[order.bid_id],
                mw=Fraction(order.mw),
                process=order.process,
                ordered_at=order.ordered_at,
                state=order.state,
                balancing=order.purpose == "balancing",
                run=order.run_id,
                in_merit_order=order.in_merit_order,
                stopped_at=order.deactivated_at,
                named=(order.start, order.end, order.ramp_up, order.ramp_down),
            )
            for order in Order.objects.order_by("ordered_at", "bid__price", "bid__ref", "pk")
        ]

    def runs(self):
        flows = {}
        for flow in Flow.objects.all():
            flows.setdefault(flow.run_id, {})[flow.from_zone, flow.to_zone] = Fraction(flow.mw)
        return [
            facts.Run(
                run.pk,
                run.start,
                run.process == "direct",
                tuple(zone["id"] for zone in run.case["zones"]),
                flows.get(run.pk, {}),
            )
            for run in Run.objects.all()
        ]

    def missed_heartbeats(self):
        return {
            (self.users[party], quarter)
            for party, quarter in Heartbeat.objects.filter(answered_at=None).values_list("party", "quarter")
        }

    def settled_days(self):
        return set(settlement.Run.objects.values_list("day", flat=True))

    def lines(self):
        """Those of each day's latest run, corrections included, which the weekly report leaves out. Keyed as in it."""
        columns = (
            "id",
            "day",
            "start",
            "zone",
            "product",
            "direction",
            "kind",
            "quantity",
            "price",
            "factor",
            "amount",
            "article",
        )
        rows = (
            settlement.Line.objects.filter(until=None)
            .order_by("start", "zone", "party", "amount")
            .values("party", *columns)
        )
        return [row | {"party": self.users[row["party"]]} for row in rows]


def _pk(rows):
    return rows.order_by("pk").values_list("pk", flat=True).last()
