"""Bids, tenders and documents in the search."""

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.activation.models import EnergyBid
from markets.capacity.models import Bid
from markets.disturbance.models import Tender, TenderBid
from markets.documents.models import Message
from markets.fcr.models import Bid as FcrBid
from portal.rules.markettime import day_of, label
from portal.search import QUARTERLY, Finder, Hit

FINDERS = [
    Finder(
        _("Capacity bids"),
        lambda actor, since: (
            Bid.objects.filter(day__gte=day_of(since))
            .exclude(state=Bid.State.REPLACED)
            .select_related("party", "group")
            .order_by("-day", "ref")
        ),
        ("ref", "group__code"),
        lambda bid: Hit(bid.ref, bid.get_absolute_url(), [bid.day.isoformat(), bid.product, bid.group, bid.party]),
    ),
    Finder(
        _("mFRR-D capacity bids"),
        lambda actor, since: (
            TenderBid.objects.filter(tender__end__gte=since)
            .exclude(state=TenderBid.State.REPLACED)
            .select_related("party", "group", "tender", "lot__segment")
            .order_by("-tender__start", "ref")
        ),
        ("ref", "group__code", "tender__name"),
        lambda bid: Hit(bid.ref, bid.get_absolute_url(), [bid.tender, bid.lot, bid.group, bid.party]),
        55,
    ),
    Finder(
        _("mFRR-D tenders"),
        lambda actor, since: Tender.objects.order_by("-start"),
        ("name",),
        lambda tender: Hit(tender.name, tender.get_absolute_url(), [label(tender.start)]),
        54,
    ),
    Finder(
        _("FCR bids"),
        lambda actor, since: (
            FcrBid.objects.filter(day__gte=day_of(since))
            .exclude(state=FcrBid.State.REPLACED)
            .select_related("party", "auction", "portfolio")
            .order_by("-day", "ref")
        ),
        ("ref", "auction__product", "portfolio__zone"),
        lambda bid: Hit(
            bid.ref,
            bid.get_absolute_url(),
            [bid.day.isoformat(), bid.auction.stage, bid.auction.product, bid.portfolio, bid.party],
        ),
    ),
    Finder(
        _("Energy bids"),
        lambda actor, since: (
            EnergyBid.objects.filter(start__gte=since)
            .exclude(state=EnergyBid.State.REPLACED)
            .select_related("party", "group")
            .order_by("-start")
        ),
        ("ref",),
        lambda bid: Hit(
            bid.ref, reverse("energy-bid", args=[bid.pk]), [label(bid.start), bid.product, bid.group, bid.party]
        ),
        60,
        QUARTERLY,
    ),
    Finder(
        _("Documents"),
        lambda actor, since: (
            Message.objects.filter(at__gte=since).select_related("party").defer("packed", "keywords").order_by("-at")
        ),
        ("document_id", "keywords"),
        lambda message: Hit(
            message.document_id or message.get_kind_display(),
            message.get_absolute_url(),
            [label(message.at), message.get_kind_display(), message.party],
        ),
        70,
        QUARTERLY,
    ),
]
