from django.urls import path

from markets.obligations import views

urlpatterns = [
    path("obligations/", views.calendar, name="obligations"),
    path("obligations/excuse/", views.excuse, name="afrr-excuse"),
]
api_urlpatterns = [path("obligations/", views.ObligationsView.as_view())]
