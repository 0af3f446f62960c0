from django.urls import path

from qualification import api
from qualification.views import announced, groups, objects

urlpatterns = [
    path("groups/", groups.group_list, name="groups"),
    path("groups/<int:pk>/", groups.group_detail, name="group"),
    path("objects/", objects.object_list, name="objects"),
    path("objects/announced/", announced.change_list, name="announced"),
    path("objects/announced/<day:day>/cancel/", announced.cancel, name="announced-cancel"),
    path("objects/<int:pk>/", objects.detail, name="object"),
    path("objects/<int:pk>/brp/", objects.change_brp, name="object-brp"),
    path("objects/<int:pk>/remove/", objects.remove, name="object-remove"),
    path("objects/<int:pk>/equipment/", objects.equipment, name="object-equipment"),
    path("objects/<int:pk>/section/", objects.section, name="object-section"),
    path("objects/<int:pk>/notice/", objects.notice, name="object-notice"),
    path("objects/<int:pk>/dispense/", objects.dispense, name="object-dispense"),
]
api_urlpatterns = [path("station-groups/", api.StationGroupsView.as_view())]
