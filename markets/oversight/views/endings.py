"""Staff withdraw a result, or cancel a special purchase."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.capacity.fallback.views.auctions import desk_url
from markets.capacity.models import Clearing
from markets.capacity.purchases.models import Purchase
from markets.forms import PublicReasonForm
from markets.oversight import endings
from markets.staff import OPERATORS
from portal.access import Request, allow
from portal.rules.markettime import label
from portal.templatetags.portal import num
from portal.web.forms import ReasonForm
from portal.web.pages import bound, service_page


@allow(OPERATORS)
def withdraw_result(request: Request, pk: int) -> HttpResponse:
    clearing = get_object_or_404(Clearing, pk=pk)
    return service_page(
        request,
        PublicReasonForm,
        endings.withdraw_result,
        desk_url(clearing.auction.day),
        {"clearing": clearing},
        title=_("Withdraw the %(product)s result for %(day)s") % vars(clearing.auction),
        intro=_(
            "Its obligations end, with their transfers and any special purchases. Withdrawing aFRR also withdraws "
            "mFRR, which was cleared on top of it. Then correct the inputs, and clear again."
        ),
        submit=_("Withdraw the result"),
        done=_("The result is withdrawn, and the market is told."),
    )


@allow(OPERATORS)
def cancel_special(request: Request, pk: int) -> HttpResponse:
    purchase = get_object_or_404(Purchase, pk=pk)
    about = {"mw": num(purchase.mw), "party": purchase.party, "start": label(purchase.start)}
    return service_page(
        request,
        bound(request, ReasonForm),
        endings.cancel_special,
        reverse("purchases"),
        {"purchase": purchase},
        title=_("Cancel the purchase of %(mw)s MW from %(party)s for %(start)s") % about,
        intro=_("It is then neither owed nor paid, and any transfer of it ends."),
        submit=_("Cancel the purchase"),
        done=_("The purchase is cancelled, and the provider is told."),
    )
