from django.urls import path

from settlement.disputes import api, many, views

urlpatterns = [
    path("disputes/", views.dispute_list, name="disputes"),
    path("disputes/new/", many.new_disputes, name="disputes-new"),
    path("disputes/<int:pk>/", views.dispute_page, name="dispute"),
    path("settlement/lines/<int:pk>/dispute/", views.new_dispute, name="dispute-new"),
]
api_urlpatterns = [
    path("settlement/disputes/", api.DisputesView.as_view()),
    path("settlement/disputes/<int:pk>/", api.DisputeView.as_view(), name="api-dispute"),
]
