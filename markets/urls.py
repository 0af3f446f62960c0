from django.urls import path

from markets.bidding import views
from markets.bidding.api import BidsView

urlpatterns = [
    path("bids/paste/", views.paste, name="grid-paste"),
    path("bids/<slug:market>/", views.bid_grid, name="bid-grid"),
    path("bids/<slug:market>/<int:pk>/", views.bid_detail, name="bid"),
    path("bids/<slug:market>/<int:pk>/withdraw/", views.withdraw, name="bid-withdraw"),
]
api_urlpatterns = [path("bids/", BidsView.as_view())]
