from django.urls import path

from markets.documents.ecp import views

urlpatterns = [
    path("ecp/", views.overview, name="ecp"),
    path("ecp/endpoint/", views.assign, name="ecp-endpoint"),
    path("ecp/set-aside/", views.stray_list, name="ecp-strays"),
    path("ecp/set-aside/<int:pk>/", views.stray, name="ecp-stray"),
    path("messages/<int:pk>/again/", views.resend, name="ecp-resend"),
]
