from django.urls import path

from markets.prices import api, views

urlpatterns = [
    path("market/day-ahead/", views.day_ahead, name="day-ahead"),
]
api_urlpatterns = [path("day-ahead/", api.DayAheadView.as_view())]
