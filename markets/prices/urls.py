from django.urls import path

from markets.prices import views

urlpatterns = [
    path("market/day-ahead/", views.day_ahead, name="day-ahead"),
    path("market/borders/", views.borders, name="borders"),
    path("market/borders/set/", views.set_border, name="border-set"),
]
