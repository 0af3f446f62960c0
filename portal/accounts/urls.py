from django.urls import path

from portal.accounts import oidc
from portal.accounts.views import mandates, organisation

urlpatterns = [
    path("accounts/oidc/<str:provider_id>/login/", oidc.leave_for_provider),
    path("organisation/", organisation.overview, name="organisation"),
    path("organisation/change/", organisation.change_details, name="organisation-change"),
    path("organisation/invite/", organisation.invite, name="invite"),
    path("organisation/invitations/<int:pk>/withdraw/", organisation.withdraw, name="invitation-withdraw"),
    path("organisation/people/<int:pk>/", organisation.set_roles, name="person-roles"),
    path("organisation/people/<int:pk>/remove/", organisation.remove, name="person-remove"),
    path("invitations/<str:key>/", organisation.invitation, name="invitation"),
    path("agents/", mandates.mandate_list, name="agents"),
    path("agents/new/", mandates.appoint, name="agent-name"),
    path("agents/<int:pk>/end/", mandates.end, name="agent-end"),
]
