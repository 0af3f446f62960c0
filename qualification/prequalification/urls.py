from django.urls import path

from qualification.prequalification.views import bulk, caps, cases, dispensations, requirements

urlpatterns = [
    path("objects/<int:pk>/prequalify/", cases.start, name="prequalify"),
    path("objects/prequalification/", cases.case_list, name="prequalifications"),
    path("objects/prequalification/<int:pk>/", cases.detail, name="prequalification"),
    path("objects/prequalification/example.csv", cases.example, name="example-log"),
    path("objects/prequalification/submit/", bulk.submit, name="prequalify-groups"),
    path("objects/prequalification/approve/", bulk.decide, name="prequalify-approve"),
    path("objects/prequalification/requirements/", requirements.overview, name="further-requirements"),
    path(
        "objects/prequalification/requirements/<str:product>/",
        requirements.state,
        name="further-requirements-state",
    ),
    path("objects/<int:pk>/dispensation/", dispensations.apply, name="dispensation-apply"),
    path("objects/dispensations/<int:pk>/", dispensations.detail, name="dispensation-case"),
    path("flexibility-caps/", caps.cap_list, name="caps"),
    path("flexibility-caps/publish/", caps.publish, name="cap-publish"),
]
