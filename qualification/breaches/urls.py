from django.urls import path

from qualification.breaches import api
from qualification.breaches.views import conditions, decisions, parties

urlpatterns = [
    path("standing/", parties.own_standing, name="standing"),
    path("parties/", parties.party_list, name="parties"),
    path("parties/<int:pk>/", parties.party_page, name="party"),
    path("parties/<int:pk>/points/", parties.points, name="party-points"),
    path("parties/<int:pk>/warn/", decisions.warn, name="party-warn"),
    path("parties/<int:pk>/exclude/", decisions.exclude, name="party-exclude"),
    path("parties/<int:pk>/end-agreement/", decisions.terminate, name="party-terminate"),
    path("standing/warnings/<int:pk>/answer/", decisions.answer, name="warning-answer"),
    path("parties/warnings/<int:pk>/close/", decisions.close, name="warning-close"),
    path("parties/exclusions/<int:pk>/reinstate/", decisions.reinstate, name="exclusion-reinstate"),
    path("parties/exclusions/<int:pk>/end-obligations/", decisions.end_obligations, name="exclusion-end-obligations"),
    path("conditions/", conditions.condition_list, name="conditions"),
    path("conditions/new/", conditions.report, name="condition-report"),
    path("conditions/<int:pk>/acknowledge/", conditions.acknowledge, name="condition-acknowledge"),
]
api_urlpatterns = [
    path("exclusions/", api.ExclusionsView.as_view()),
    path("exclusions/<int:pk>/reinstate/", api.ReinstateView.as_view(), name="api-reinstate"),
]
