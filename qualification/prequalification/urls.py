from django.urls import path

from qualification.prequalification import bulk_views, cap_views, dispensation_views, requirement_views, views

urlpatterns = [
    path("objects/<int:pk>/prequalify/", views.start, name="prequalify"),
    path("objects/prequalification/", views.case_list, name="prequalifications"),
    path("objects/prequalification/<int:pk>/", views.detail, name="prequalification"),
    path("objects/prequalification/example.csv", views.example, name="example-log"),
    path("objects/prequalification/submit/", bulk_views.submit, name="prequalify-groups"),
    path("objects/prequalification/approve/", bulk_views.decide, name="prequalify-approve"),
    path("objects/prequalification/requirements/", requirement_views.overview, name="further-requirements"),
    path(
        "objects/prequalification/requirements/<str:product>/",
        requirement_views.state,
        name="further-requirements-state",
    ),
    path("objects/<int:pk>/dispensation/", dispensation_views.apply, name="dispensation-apply"),
    path("objects/dispensations/<int:pk>/", dispensation_views.detail, name="dispensation-case"),
    path("flexibility-caps/", cap_views.cap_list, name="caps"),
    path("flexibility-caps/publish/", cap_views.publish, name="cap-publish"),
]
