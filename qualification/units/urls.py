from django.urls import path

from qualification.units import views

urlpatterns = [
    path("fcr/units/", views.unit_list, name="fcr-units"),
    path("fcr/units/add/", views.unit_add, name="fcr-unit-add"),
    path("fcr/units/providers/add/", views.provider_add, name="fcr-provider-add"),
    path("fcr/units/example.csv", views.example, name="fcr-example-test"),
    path("fcr/units/<int:pk>/", views.unit_page, name="fcr-unit"),
    path("fcr/units/<int:pk>/changed/", views.unit_change, name="fcr-unit-change"),
    path("fcr/units/<int:pk>/prequalify/", views.prequalify, name="fcr-prequalify"),
    path("fcr/units/cases/<int:pk>/", views.case_page, name="fcr-case"),
]
