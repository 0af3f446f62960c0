from django.urls import path

from markets.capacity.statistics import views

urlpatterns = [path("market/price-history/", views.price_history, name="price-history")]
