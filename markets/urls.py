from django.urls import path

from markets.bidding import views
from markets.bidding.api import BidsView
from markets.opening.views import first_day

urlpatterns = [
    path("bids/paste/", views.paste, name="grid-paste"),
    path("bids/<slug:market>/", views.bid_grid, name="bid-grid"),
    path("bids/<slug:market>/<int:pk>/", views.bid_detail, name="bid"),
    path("bids/<slug:market>/<int:pk>/withdraw/", views.withdraw, name="bid-withdraw"),
    path("moving-in/first-day/", first_day, name="first-day"),
]
api_urlpatterns = [path("bids/", BidsView.as_view())]
