from django.urls import path

from qualification.grouping import views

urlpatterns = [
    path("objects/unassigned/", views.waiting_list, name="assignments"),
    path("objects/unassigned/accept/", views.accept, name="assignments-accept"),
    path("objects/<int:pk>/assign/", views.assign, name="assign"),
    path("groups/<int:pk>/regroup/", views.regroup, name="regroup"),
    path("groups/regroupings/<int:pk>/", views.regrouping, name="regrouping"),
]
