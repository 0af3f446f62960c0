from django.urls import path

from settlement.tso import api, views

urlpatterns = [
    path("tso/", views.latest, name="tso"),
    path("tso/register/", views.register_page, name="tso-register"),
    path("tso/runs/<int:pk>/", views.run_page, name="tso-run"),
    path("tso/weeks/<week:week>/", views.week_page, name="tso-week"),
    path("tso/weeks/<week:week>/lines/", views.line_list, name="tso-lines"),
    path("tso/weeks/<week:week>/volumes/", views.volume_list, name="tso-volumes"),
    path("tso/weeks/<week:week>/settle/", views.settle_now, name="tso-settle"),
]
api_urlpatterns = [
    path(f"settlement/tso/<week:week>.{form}", api.statement_view(form).as_view(), name=f"tso-{form}")
    for form in ("csv", "xlsx", "pdf")
]
