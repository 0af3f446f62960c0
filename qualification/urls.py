from django.urls import path

from qualification import views

urlpatterns = [
    path("groups/", views.group_list, name="groups"),
    path("groups/<int:pk>/", views.group_detail, name="group"),
]
