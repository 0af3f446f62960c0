from django.urls import path

from qualification.resources.views import agreements, resources

urlpatterns = [
    path("objects/resources/", resources.resource_list, name="resources"),
    path("objects/resources/add/", resources.add, name="resource-add"),
    path("objects/resources/pack/", resources.pack, name="resource-pack"),
    path("objects/resources/upload/", resources.upload, name="resource-upload"),
    path("objects/resources/upload/<int:pk>/", resources.progress, name="resource-upload-progress"),
    path("objects/resources/<int:pk>/", resources.detail, name="resource"),
    path("objects/resources/<int:pk>/remove/", resources.remove, name="resource-remove"),
    path("objects/agreements/", agreements.agreement_list, name="agreements"),
    path("objects/agreements/<int:pk>/", agreements.answer, name="agreement-answer"),
    path("objects/without-brp/", agreements.without_brp, name="without-brp"),
    path("objects/responsibility/", agreements.responsibility, name="responsibility"),
]
