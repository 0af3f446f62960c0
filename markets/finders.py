"""Tenders and documents in the search."""

from django.utils.translation import gettext_lazy as _

from markets.disturbance.models import Tender
from markets.documents.models import Message
from portal.rules.markettime import label
from portal.web.search import QUARTERLY, Finder, Hit

FINDERS = [
    Finder(
        _("mFRR-D tenders"),
        lambda actor, since: Tender.objects.order_by("-start"),
        ("name",),
        lambda tender: Hit(tender.name, tender.get_absolute_url(), [label(tender.start)]),
        54,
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
