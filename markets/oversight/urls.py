from django.urls import path

from markets.oversight import api
from markets.oversight.views import borders, endings, inquiries, prices, waiting, zones

urlpatterns = [
    path("grid/zones/", zones.zone_changes, name="zone-changes"),
    path("grid/zones/new/", zones.new_zone_change, name="zone-change-new"),
    path("capacity/extra/inquiries/", inquiries.inquiry_list, name="inquiries"),
    path("capacity/extra/inquiries/<int:pk>/", inquiries.inquiry, name="inquiry"),
    path("capacity/extra/inquiries/<int:pk>/file/", inquiries.attachment, name="inquiry-file"),
    path("capacity/extra/basis/<slug:market>/<int:pk>/", inquiries.ask_basis, name="ask-basis"),
    path("capacity/extra/split/<slug:market>/<int:pk>/", inquiries.demand_split, name="demand-split"),
    path("capacity/extra/reject/<int:pk>/", inquiries.reject, name="reject-bid"),
    path("capacity/auctions/waiting/<int:pk>/", waiting.waiting_result, name="waiting-result"),
    path("capacity/extra/purchases/<int:pk>/cancel/", endings.cancel_special, name="special-purchase-cancel"),
    path("interventions/withdraw/<int:pk>/", endings.withdraw_result, name="withdraw-result"),
    path("interventions/prices/", prices.holds, name="price-holds"),
    path("interventions/prices/new/", prices.new_hold, name="price-hold-new"),
    path("interventions/prices/<int:pk>/", prices.hold, name="price-hold"),
    path("market/borders/", borders.borders, name="borders"),
    path("market/borders/set/", borders.set_border, name="border-set"),
]
api_urlpatterns = [
    path("inquiries/", api.InquiriesView.as_view()),
    path("inquiries/<int:pk>/answer/", api.InquiryAnswerView.as_view(), name="api-inquiry-answer"),
]
