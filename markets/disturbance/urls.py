from django.urls import path

from markets.bidding.views import withdraw
from markets.disturbance.delivery import api
from markets.disturbance.delivery.views import desk, evaluation, fallback, log, reports
from markets.disturbance.tenders.api import TendersView
from markets.disturbance.tenders.views import bids, invitations, market, review, tenders

urlpatterns = [
    path("mfrr-d/tenders/", tenders.tender_list, name="tenders"),
    path("mfrr-d/tenders/new/", invitations.invite, name="tender-new"),
    path("mfrr-d/tenders/bids/<int:pk>/", bids.bid_detail, name="tender-bid"),
    path("mfrr-d/tenders/bids/<int:pk>/change/", bids.change_bid, name="tender-bid-change"),
    path("mfrr-d/tenders/bids/<int:pk>/withdraw/", withdraw, {"market": "tenders"}, name="tender-bid-withdraw"),
    path("mfrr-d/tenders/bids/<int:pk>/depart/", review.depart, name="tender-depart"),
    path("mfrr-d/tenders/segments/<int:pk>/<slug:part>.json", review.proof, name="tender-proof"),
    path("mfrr-d/tenders/<slug:name>/", tenders.tender_detail, name="tender"),
    path("mfrr-d/tenders/<slug:name>/bid/", bids.new_bid, name="tender-bid-new"),
    path("mfrr-d/tenders/<slug:name>/gate/", invitations.move, name="tender-move"),
    path("mfrr-d/tenders/<slug:name>/extra/", invitations.extra, name="tender-extra"),
    path("mfrr-d/tenders/<slug:name>/merit-order/", review.review, name="tender-review"),
    path("mfrr-d/tenders/<slug:name>/publish/", review.publish, name="tender-publish"),
    path("market/mfrr-d/", market.tenders, name="mfrr-d-market"),
    path("mfrr-d/activations/", log.activation_log, name="mfrr-d-log"),
    path("mfrr-d/activations/new/", desk.desk, name="mfrr-d-desk"),
    path("mfrr-d/activations/<int:pk>/continue/", desk.prolong, name="mfrr-d-prolong"),
    path("mfrr-d/activations/<int:pk>/class/", desk.classify, name="mfrr-d-classify"),
    path("mfrr-d/activations/<int:pk>/times/", reports.correct, name="mfrr-d-correct"),
    path("mfrr-d/corrections/<int:pk>/", reports.decide, name="mfrr-d-decide"),
    path("mfrr-d/activations/overview/<slug:period>.<slug:form>", log.overview, name="mfrr-d-overview"),
    path("mfrr-d/activations/evaluation/", evaluation.page, name="mfrr-d-evaluation"),
    path("mfrr-d/activations/evaluation.pdf", evaluation.pdf, name="mfrr-d-evaluation-pdf"),
    path("mfrr-d/activations/fallback/bids/", fallback.enter, name="mfrr-d-fallback-bids"),
    path("mfrr-d/activations/fallback/confirm/", fallback.confirm, name="mfrr-d-fallback-confirm"),
    path("mfrr-d/activations/fallback/volume/", fallback.order_volume, name="mfrr-d-fallback-volume"),
    path("mfrr-d/withdrawals/", reports.withdrawals, name="fault-withdrawals"),
    path("mfrr-d/withdrawals/new/", reports.withdraw, name="fault-withdraw"),
    path("market/mfrr-d/activated/", log.totals, name="mfrr-d-totals"),
]
api_urlpatterns = [
    path("public/mfrr-d/tenders/", TendersView.as_view()),
    path("public/mfrr-d/activated/", api.TotalsView.as_view()),
    path("mfrr-d/activations/", api.ActivationsView.as_view()),
    path("mfrr-d/activations/<int:pk>/times/", api.TimesView.as_view()),
    path("mfrr-d/withdrawals/", api.WithdrawalsView.as_view()),
]
