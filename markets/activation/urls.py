from django.urls import path

from markets.activation.api import faults
from markets.activation.api import orders as orders_api
from markets.activation.api.prices import MfrrPricesView
from markets.activation.views import bids, control, energy_grid, orders, prices, prolongation, standing
from markets.bidding.views import bid_grid, withdraw

urlpatterns = [
    path("activation/bids/", bid_grid, {"market": "energy"}, name="energy-grid"),
    path("activation/bids/list/", bids.bid_list, name="energy-bids"),
    path("activation/bids/cover/", energy_grid.cover_page, name="cover"),
    path("activation/bids/<int:pk>/withdraw/", withdraw, {"market": "energy"}, name="energy-bid-withdraw"),
    path("activation/bids/<int:pk>/", bids.bid_detail, name="energy-bid"),
    path("activation/orders/", orders.order_list, name="orders"),
    path("activation/orders/answer/", orders.answer, name="order-answer"),
    path("activation/orders/<int:pk>/", orders.order_detail, name="order"),
    path("activation/orders/<int:pk>/refuse/", orders.refuse, name="order-refuse"),
    path("activation/orders/<int:pk>/deactivate/", orders.deactivate, name="order-deactivate"),
    path("activation/orders/<int:pk>/telephone/", orders.confirm_by_telephone, name="order-telephone"),
    path("activation/orders/<int:pk>/cover/", orders.cover, name="order-cover"),
    path("activation/orders/heartbeats/", standing.heartbeat_list, name="heartbeats"),
    path("activation/orders/heartbeats/<int:pk>/", standing.answer_heartbeat, name="heartbeat-answer"),
    path("activation/orders/marks/", standing.mark_list, name="marks"),
    path("activation/orders/marks/new/", standing.new_mark, name="mark-new"),
    path("activation/orders/marks/<int:pk>/lift/", standing.lift_mark, name="mark-lift"),
    path("activation/orders/marks/<int:pk>/call/", standing.record_call, name="mark-call"),
    path("activation/orders/afrr/", prices.afrr_energy, name="afrr-energy"),
    path("activation/control/direct/", control.activate_direct, name="activate-direct"),
    path("activation/control/bids/<int:pk>/", control.activate_bid, name="activate-bid"),
    path("activation/control/price/", control.judge_price, name="judge-price"),
    path("activation/control/runs/<int:pk>/<slug:part>.json", control.run_file, name="run-file"),
    path("market/mfrr/", prices.mfrr_prices, name="mfrr-prices"),
    path("activation/prolong/<int:pk>/", prolongation.prolong, name="order-prolong"),
]
api_urlpatterns = [
    path("orders/", orders_api.OrdersView.as_view()),
    path("orders/<int:pk>/", orders_api.OrderView.as_view(), name="api-order"),
    path("orders/<int:pk>/confirm/", orders_api.ConfirmView.as_view()),
    path("orders/<int:pk>/refuse/", orders_api.RefuseView.as_view()),
    path("heartbeats/", orders_api.HeartbeatsView.as_view()),
    path("heartbeats/<int:pk>/answer/", orders_api.HeartbeatAnswerView.as_view(), name="api-heartbeat"),
    path("faults/", faults.FaultsView.as_view()),
    path("faults/<int:pk>/end/", faults.FaultEndView.as_view(), name="api-fault-end"),
    path("public/mfrr-prices/", MfrrPricesView.as_view()),
]
