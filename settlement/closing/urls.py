from django.urls import path

from settlement.closing import api, views

urlpatterns = [
    path("closing/", views.latest, name="closing"),
    path("closing/<week:week>/", views.closing_page, name="closing-week"),
    path("closing/<week:week>.zip", views.archive, name="closing-zip"),
    path("closing/<day:day>/settle/", views.settle_now, name="settle-now"),
    path("closing/esett/", views.basis_list, name="esett"),
]
api_urlpatterns = [
    path("settlement/esett/", api.ExportsView.as_view()),
    path("settlement/esett/<int:pk>.csv", api.ExportView.as_view(), name="esett-file"),
]
