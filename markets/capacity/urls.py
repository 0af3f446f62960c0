from django.urls import path

from markets.bidding.views import bid_grid, withdraw
from markets.capacity import api
from markets.capacity.fallback.views import auctions, fallback
from markets.capacity.purchases import views as purchases
from markets.capacity.views import market, results, staff, trial

urlpatterns = [
    path("capacity/grid/", bid_grid, {"market": "capacity"}, name="capacity-grid"),
    path("capacity/bids/", results.day_results, name="capacity-results"),
    path("capacity/bids/<int:pk>/", results.bid_detail, name="capacity-bid"),
    path("capacity/bids/<int:pk>/withdraw/", withdraw, {"market": "capacity"}, name="capacity-withdraw"),
    path("capacity/demand/", staff.demand_grid, name="capacity-demand"),
    path("capacity/auctions/", staff.auction_list, name="capacity-auctions"),
    path("capacity/auctions/<str:product>/<day:day>/", staff.auction_detail, name="capacity-auction"),
    path("market/capacity/", market.market_results, name="capacity-market"),
    path("capacity/extra/", purchases.call_list, name="calls"),
    path("capacity/extra/calls/new/", purchases.new_call, name="call-new"),
    path("capacity/extra/calls/<int:pk>/", purchases.call_detail, name="call"),
    path("capacity/extra/purchases/", purchases.purchase_list, name="purchases"),
    path("capacity/extra/purchases/from/<int:pk>/", purchases.buy_special, name="special-purchase"),
    path("capacity/withdrawn/<int:pk>/", auctions.withdrawn_result, name="withdrawn-result"),
    path("capacity/withdrawn/<int:pk>/<slug:part>.json", auctions.withdrawn_file, name="withdrawn-file"),
    path("interventions/", auctions.desk, name="interventions"),
    path("interventions/gate/<day:day>/", auctions.extend_gate, name="extend-gate"),
    path("interventions/clear/<int:pk>/", auctions.clear_by_hand, name="clear-by-hand"),
    path("interventions/fallback/new/<str:product>/<day:day>/", fallback.declare, name="fallback-new"),
    path("interventions/fallback/<int:pk>/", fallback.overview, name="fallback"),
    path("interventions/fallback/<int:pk>/confirm/<int:party>/", fallback.confirm, name="fallback-confirm"),
    path("interventions/fallback/<int:pk>/bids/", fallback.enter, name="fallback-bids"),
    path("interventions/fallback/<int:pk>/border/", fallback.allot, name="fallback-border"),
    path("interventions/fallback/<int:pk>/end/", fallback.call_off, name="fallback-end"),
    path("interventions/trial/", trial.trial_page, name="trial"),
]
api_urlpatterns = [
    path("capacity-bids/<day:day>/<path:ref>/", api.BidView.as_view()),
    path("auctions/<str:product>/<day:day>/case.json", api.ProofView.as_view(part="case"), name="auction-case"),
    path("auctions/<str:product>/<day:day>/result.json", api.ProofView.as_view(part="result"), name="auction-result"),
    path("public/capacity/", api.PublicResultsView.as_view()),
    path("public/capacity/flows/", api.PublicFlowsView.as_view()),
]
