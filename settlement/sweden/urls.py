from django.urls import path

from settlement.sweden import api, views

urlpatterns = [
    path("fcr/daily/", views.daily_report, name="fcr-daily"),
    path("fcr/monthly/", views.invoice_basis, name="fcr-monthly"),
    path("fcr/monthly/currency/", views.choose_currency, name="fcr-currency"),
]
api_urlpatterns = [
    path("fcr/daily/", api.DailyView.as_view()),
    path("fcr/monthly/", api.BasisView.as_view()),
]
