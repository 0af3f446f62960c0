from django.urls import path

from settlement.collateral import api, views

urlpatterns = [
    path("collateral/", views.overview, name="collateral"),
    path("collateral/recalculate/", views.recalculate, name="collateral-recalculate"),
    path("collateral/<int:pk>/", views.party_page, name="collateral-party"),
    path("collateral/<int:pk>/record/", views.post, name="collateral-post"),
    path("collateral/postings/<int:pk>/strike/", views.strike_out, name="collateral-strike"),
    path("collateral/releases/new/", views.ask_release, name="release-ask"),
    path("collateral/releases/<int:pk>/", views.decide, name="release-decide"),
]
api_urlpatterns = [
    path("collateral/", api.CollateralView.as_view()),
    path("collateral/releases/", api.ReleasesView.as_view()),
]
