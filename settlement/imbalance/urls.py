from django.urls import path

from settlement.imbalance import api
from settlement.imbalance.views import imbalances, inputs, prices, trades

urlpatterns = [
    path("imbalance/", imbalances.day_page, name="imbalance"),
    path("imbalance/periods/<int:party_id>/<str:zone>/", imbalances.period_page, name="imbalance-period"),
    path("imbalance/plan/", trades.planned_balance, name="planned-balance"),
    path("imbalance/plan/new/", trades.new_plan, name="plan-new"),
    path("imbalance/trades/", trades.trade_list, name="trades"),
    path("imbalance/trades/new/", trades.new_trade, name="trade-new"),
    path("imbalance/trades/take/", trades.take, name="trade-take"),
    path("imbalance/structure/", inputs.structure_list, name="structure"),
    path("imbalance/structure/new/", inputs.new_responsibility, name="structure-new"),
    path("imbalance/structure/<int:pk>/", inputs.end_responsibility, name="structure-end"),
    path("imbalance/missing/", inputs.missing_inputs, name="missing-inputs"),
    path("market/imbalance/", prices.price_list, name="imbalance-prices"),
    path("market/imbalance/comparison/", prices.comparison, name="price-comparison"),
    path("market/imbalance/choice/", prices.choice, name="price-choice"),
]
api_urlpatterns = [
    path("imbalances/", api.ImbalancesView.as_view()),
    path("trades/", api.TradesView.as_view()),
    path("public/imbalance-prices/", api.PricesView.as_view()),
]
