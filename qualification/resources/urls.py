from django.urls import path

from qualification.resources import agreement_views, views

urlpatterns = [
    path("objects/resources/", views.resource_list, name="resources"),
    path("objects/resources/add/", views.add, name="resource-add"),
    path("objects/resources/pack/", views.pack, name="resource-pack"),
    path("objects/resources/upload/", views.upload, name="resource-upload"),
    path("objects/resources/upload/<int:pk>/", views.progress, name="resource-upload-progress"),
    path("objects/resources/<int:pk>/", views.detail, name="resource"),
    path("objects/resources/<int:pk>/remove/", views.remove, name="resource-remove"),
    path("objects/agreements/", agreement_views.agreement_list, name="agreements"),
    path("objects/agreements/<int:pk>/", agreement_views.answer, name="agreement-answer"),
    path("objects/without-brp/", agreement_views.without_brp, name="without-brp"),
    path("objects/responsibility/", agreement_views.responsibility, name="responsibility"),
]
