from django.urls import path

from markets.prices import views

urlpatterns = [
    path("market/day-ahead/", views.day_ahead, name="day-ahead"),
]
