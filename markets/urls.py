from django.urls import path

from markets.api import BidsView

api_urlpatterns = [path("bids/", BidsView.as_view())]
