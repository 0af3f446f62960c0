from django.urls import path

from settlement.records.views import conduct, energy, prices, report

urlpatterns = [
    path("monitoring/delivery/", conduct.delivery, name="delivery-records"),
    path("monitoring/energy/", energy.offers, name="energy-offers"),
    path("monitoring/report/", report.for_staff, name="monthly-report"),
    path("market/price-history/energy/", prices.price_history, name="energy-price-history"),
    path("market/report/", report.for_everyone, name="market-report"),
]
