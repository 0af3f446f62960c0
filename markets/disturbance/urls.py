from django.urls import path

from markets.disturbance.tenders.api import TendersView
from markets.disturbance.tenders.views import bids, invitations, market, review, tenders

urlpatterns = [
    path("mfrr-d/tenders/", tenders.tender_list, name="tenders"),
    path("mfrr-d/tenders/new/", invitations.invite, name="tender-new"),
    path("mfrr-d/tenders/bids/<int:pk>/", bids.bid_detail, name="tender-bid"),
    path("mfrr-d/tenders/bids/<int:pk>/change/", bids.change_bid, name="tender-bid-change"),
    path("mfrr-d/tenders/bids/<int:pk>/withdraw/", bids.withdraw, name="tender-bid-withdraw"),
    path("mfrr-d/tenders/bids/<int:pk>/depart/", review.depart, name="tender-depart"),
    path("mfrr-d/tenders/segments/<int:pk>/<slug:part>.json", review.proof, name="tender-proof"),
    path("mfrr-d/tenders/<slug:name>/", tenders.tender_detail, name="tender"),
    path("mfrr-d/tenders/<slug:name>/bid/", bids.new_bid, name="tender-bid-new"),
    path("mfrr-d/tenders/<slug:name>/gate/", invitations.move, name="tender-move"),
    path("mfrr-d/tenders/<slug:name>/extra/", invitations.extra, name="tender-extra"),
    path("mfrr-d/tenders/<slug:name>/merit-order/", review.review, name="tender-review"),
    path("mfrr-d/tenders/<slug:name>/publish/", review.publish, name="tender-publish"),
    path("market/mfrr-d/", market.tenders, name="mfrr-d-market"),
]
api_urlpatterns = [path("public/mfrr-d/tenders/", TendersView.as_view())]
