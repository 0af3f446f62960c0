from django.urls import path

from markets.bidding.views import bid_grid, withdraw
from markets.capacity import api
from markets.capacity.views import market, results, staff

urlpatterns = [
    path("capacity/grid/", bid_grid, {"market": "capacity"}, name="capacity-grid"),
    path("capacity/bids/", results.day_results, name="capacity-results"),
    path("capacity/bids/<int:pk>/", results.bid_detail, name="capacity-bid"),
    path("capacity/bids/<int:pk>/withdraw/", withdraw, {"market": "capacity"}, name="capacity-withdraw"),
    path("capacity/demand/", staff.demand_grid, name="capacity-demand"),
    path("capacity/auctions/", staff.auction_list, name="capacity-auctions"),
    path("capacity/auctions/<str:product>/<day:day>/", staff.auction_detail, name="capacity-auction"),
    path("market/capacity/", market.market_results, name="capacity-market"),
]
api_urlpatterns = [
    path("capacity-bids/<day:day>/<path:ref>/", api.BidView.as_view()),
    path("auctions/<str:product>/<day:day>/case.json", api.ProofView.as_view(part="case"), name="auction-case"),
    path("auctions/<str:product>/<day:day>/result.json", api.ProofView.as_view(part="result"), name="auction-result"),
    path("public/capacity/", api.PublicResultsView.as_view()),
    path("public/capacity/flows/", api.PublicFlowsView.as_view()),
]
