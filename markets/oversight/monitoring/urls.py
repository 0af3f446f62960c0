from django.urls import path

from markets.oversight.monitoring import api
from markets.oversight.monitoring.views import fcr, leads, market, tenders

urlpatterns = [
    path("monitoring/", leads.lead_list, name="leads"),
    path("monitoring/leads/<int:pk>/", leads.lead_page, name="lead"),
    path("monitoring/leads/<int:pk>/ask/", leads.ask, name="lead-ask"),
    path("monitoring/leads/<int:pk>/dismiss/", leads.dismiss, name="lead-dismiss"),
    path("monitoring/competition/", market.competition, name="competition"),
    path("monitoring/providers/", market.providers, name="provider-offers"),
    path("monitoring/hours/", market.hours, name="competition-hours"),
    path("monitoring/tenders/", tenders.tenders, name="tender-competition"),
    path("monitoring/fcr/", fcr.competition, name="fcr-competition"),
]
api_urlpatterns = [path("monitoring/capacity/", api.CompetitionView.as_view())]
