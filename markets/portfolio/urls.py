from django.urls import path

from markets.portfolio.api import bids, cover
from markets.portfolio.views import copies, covering, patterns, sheet

urlpatterns = [
    path("portfolio/cover/", covering.standing_cover, name="standing-cover"),
    # The menu takes only routes without arguments.
    path("portfolio/capacity/", sheet.portfolio, {"market": "capacity"}, name="capacity-portfolio"),
    path("portfolio/capacity/standing/", patterns.pattern_list, {"market": "capacity"}, name="capacity-patterns"),
    path("portfolio/fcr/standing/", patterns.pattern_list, {"market": "fcr"}, name="fcr-patterns"),
    path("portfolio/<slug:market>/", sheet.portfolio, name="portfolio"),
    path("portfolio/<slug:market>/copy/", copies.copy_day, name="copy-day"),
    path("portfolio/<slug:market>/standing/", patterns.pattern_list, name="patterns"),
    path("portfolio/<slug:market>/standing/new/", patterns.new_pattern, name="pattern-new"),
    path("portfolio/<slug:market>/standing/<int:pk>/", patterns.pattern_page, name="pattern"),
    path("portfolio/<slug:market>/standing/<int:pk>/pause/", patterns.pause, name="pattern-pause"),
    path("portfolio/<slug:market>/standing/<int:pk>/delete/", patterns.delete, name="pattern-delete"),
]
api_urlpatterns = [
    path("bids/copy/", bids.CopyView.as_view()),
    path("standing-bids/", bids.PatternsView.as_view()),
    path("standing-bids/<int:pk>/", bids.PatternView.as_view(), name="api-pattern"),
    path("cover/", cover.CoverView.as_view()),
    path("standing-cover/", cover.StandingCoverView.as_view()),
]
