from django.urls import path

from markets.bidding.views import bid_grid, withdraw
from markets.fcr import api
from markets.fcr.views import bidding, buybacks, hours, market

urlpatterns = [
    path("fcr/grid/", bid_grid, {"market": "fcr"}, name="fcr-grid"),
    path("fcr/bids/", bidding.day_bids, name="fcr-bids"),
    path("fcr/bids/<int:pk>/", bidding.bid_page, name="fcr-bid"),
    path("fcr/bids/<int:pk>/withdraw/", withdraw, {"market": "fcr"}, name="fcr-withdraw"),
    path("fcr/demand/", hours.demand, name="fcr-demand"),
    path("fcr/plans/", hours.plan_page, name="fcr-plans"),
    path("fcr/auctions/", market.auctions, name="fcr-auctions"),
    path("fcr/buy-backs/", buybacks.buy_back_list, name="fcr-buy-backs"),
    path("fcr/buy-backs/new/", buybacks.new, name="fcr-buy-back-new"),
    path("fcr/buy-backs/<int:pk>/", buybacks.detail, name="fcr-buy-back"),
    path("fcr/buy-backs/<int:pk>/complete/", buybacks.complete, name="fcr-buy-back-complete"),
    path("fcr/buy-backs/<int:pk>/cancel/", buybacks.cancel, name="fcr-buy-back-cancel"),
    path("fcr/buy-backs/deals/<int:pk>/", buybacks.deal, name="fcr-deal"),
    path("market/fcr/", market.results, name="fcr-market"),
]
api_urlpatterns = [
    # These two are tried before the capacity markets' routes of the same form, by the order of SUBJECTS.
    path("auctions/FCR-<str:kind>/<day:day>/case.json", api.ProofView.as_view(part="case"), name="fcr-case-file"),
    path("auctions/FCR-<str:kind>/<day:day>/result.json", api.ProofView.as_view(part="result"), name="fcr-result-file"),
    path("fcr/buy-backs/", api.BuyBacksView.as_view()),
    path("fcr/buy-backs/<int:pk>/", api.BuyBackView.as_view()),
    path("fcr/positions/", api.PositionsView.as_view()),
    path("public/fcr/", api.PublicResultsView.as_view()),
]
