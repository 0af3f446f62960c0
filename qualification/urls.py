from django.urls import path

from qualification import announced_views, object_views, views

urlpatterns = [
    path("groups/", views.group_list, name="groups"),
    path("groups/<int:pk>/", views.group_detail, name="group"),
    path("objects/", object_views.object_list, name="objects"),
    path("objects/announced/", announced_views.change_list, name="announced"),
    path("objects/announced/<day:day>/cancel/", announced_views.cancel, name="announced-cancel"),
    path("objects/<int:pk>/", object_views.detail, name="object"),
    path("objects/<int:pk>/brp/", object_views.change_brp, name="object-brp"),
    path("objects/<int:pk>/remove/", object_views.remove, name="object-remove"),
    path("objects/<int:pk>/equipment/", object_views.equipment, name="object-equipment"),
    path("objects/<int:pk>/section/", object_views.section, name="object-section"),
    path("objects/<int:pk>/notice/", object_views.notice, name="object-notice"),
    path("objects/<int:pk>/dispense/", object_views.dispense, name="object-dispense"),
]
