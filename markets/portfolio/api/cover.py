"""The cover of obligations by energy bids, and standing cover."""

from datetime import date
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from markets.activation import cover, cover_bids
from markets.activation.bids.grid import bidding_day
from markets.obligations.models import Entry
from markets.portfolio import covering
from markets.portfolio.api.bids import PlacedSerializer, placed, weekdays_field
from markets.portfolio.models import CoverRule
from portal.access import ANY_AGENT, EVERYONE, PARTICIPANTS, TRADERS
from portal.accounts.models import Right
from portal.api.base import PAGE, ApiView, Day, Exact, Instant, page_of
from portal.api.days import DaysQuery, Parts, page_by_day
from portal.api.errors import ErrorsSerializer
from portal.calendar.clock import terms_for
from portal.models import Organisation
from portal.rules.numbers import CENT
from portal.rules.products import Product
from portal.scheduling import intake

PRODUCTS = [str(Product.MFRR), str(Product.MFRR_D)]


class CoverSerializer(serializers.Serializer[Any]):
    party = serializers.CharField()
    product = serializers.CharField()
    zone = serializers.CharField()
    direction = serializers.CharField()
    start = Instant()
    mw = Exact(help_text="The obligation")
    offered_mw = Exact(help_text="The energy bids that count")
    gap_mw = Exact()
    open = serializers.BooleanField(help_text="Whether the quarter still takes bids")
    deduction = Exact(allow_null=True, help_text="EUR, as it stands. Null where it would give another's price away")


class CoverQuery(DaysQuery):
    product = serializers.ChoiceField(PRODUCTS, required=False)


class MarginsSerializer(serializers.Serializer[Any]):
    product = serializers.ChoiceField(PRODUCTS, default=PRODUCTS[0])
    margin = Exact(
        places=2, min_value=CENT, max_value=cover_bids.MOST_MARGIN, help_text="EUR/MWh beyond the day-ahead price"
    )
    margins = serializers.DictField(
        child=Exact(places=2, min_value=CENT, max_value=cover_bids.MOST_MARGIN, allow_null=True),
        default=dict,
        help_text="By a station group's code: its own margin, or null to leave it out",
    )


class FillCoverSerializer(MarginsSerializer):
    day = Day()


class CoverView(ApiView):
    roles = EVERYONE
    agents = ANY_AGENT

    @extend_schema(
        summary="Your obligations against your energy bids, by zone and quarter",
        description="By default tomorrow's once its day-ahead prices are out, and today's until then.",
        parameters=[CoverQuery],
        responses=page_of(CoverSerializer),
    )
    def get(self, request: Request) -> Response:
        query, parties = self.valid(CoverQuery, request.query_params), self.actor.participants().in_bulk()
        products = [product for product in cover.PRODUCTS if query.get("product", product) == product]

        def by_party(day: date) -> Parts:
            """So that a page of staff's works out only the providers on it."""
            carriers = Entry.objects.filter(obligation__day=day, obligation__product__in=products)
            keys = sorted(set(carriers.values_list("party", flat=True).distinct()))
            return Parts(keys, lambda key: rows_of(day, parties[key]))

        def rows_of(day: date, carrier: Organisation) -> list[dict[str, Any]]:
            terms = terms_for(day)
            return [
                {"party": carrier.code, "product": product, "zone": one.zone, "direction": one.direction}
                | {"start": one.quarter, "mw": one.mw, "offered_mw": one.cover.offered_mw, "gap_mw": one.gap}
                | {"open": cover.is_open(one, terms, self.at)}
                | {"deduction": cover.cost_of([one], terms, for_staff=self.actor.is_staff)}
                for product in products
                for one in cover.positions(day, carrier, product, self.at)
            ]

        return page_by_day(self, CoverSerializer, query, by_party, default=bidding_day(self.at))

    @extend_schema(
        summary="Fill a day's open gaps with energy bids",
        description="It fills what it can. The warnings name each group that falls short.",
        request=FillCoverSerializer,
        responses={201: PlacedSerializer, 400: ErrorsSerializer},
    )
    def post(self, request: Request) -> Response:
        self.actor.require(TRADERS)
        data = self.valid(FillCoverSerializer, request.data)
        covering.check_groups(data["margins"])
        with intake.receiving() as at:
            receipt = cover_bids.fill(product=Product(data.pop("product")), **data, by=self.actor, at=at)
        return Response(placed(receipt), status=201)


class StandingCoverSerializer(MarginsSerializer):
    weekdays = weekdays_field(default=list(range(1, 8)))
    paused = serializers.BooleanField(default=False)


class CoverFilledSerializer(PlacedSerializer):
    day = Day()


class SavedStandingCoverSerializer(StandingCoverSerializer):
    filled = CoverFilledSerializer(many=True, help_text="What it placed at once")


class StandingCoverView(ApiView):
    roles = PARTICIPANTS
    agents = [Right.BID]

    @extend_schema(summary="Your standing cover", parameters=[PAGE], responses=page_of(StandingCoverSerializer))
    def get(self, request: Request) -> Response:
        rules = [vars(rule) | {"margins": covering.margins_of(rule)} for rule in CoverRule.objects.order_by("product")]
        return self.page(StandingCoverSerializer, rules)

    @extend_schema(
        summary="Set or pause a product's standing cover",
        request=StandingCoverSerializer,
        responses={200: SavedStandingCoverSerializer, 400: ErrorsSerializer},
    )
    def put(self, request: Request) -> Response:
        data = self.valid(StandingCoverSerializer, request.data)
        with intake.receiving() as at:
            filled = covering.save(**data, by=self.actor, at=at)
        days = [{"day": day, **placed(receipt)} for day, receipt in filled.items()]
        return Response(SavedStandingCoverSerializer(data | {"filled": days}).data)
