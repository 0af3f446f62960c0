from django.urls import path

from markets.borders import views

urlpatterns = [
    path("market/borders/", views.borders, name="borders"),
    path("market/borders/set/", views.set_border, name="border-set"),
]
