from django.urls import path

from qualification.applications import views

urlpatterns = [
    path("company/register/", views.register_company, name="register-company"),
    path("applications/", views.overview, name="applications"),
    path("applications/start/<slug:kind>/", views.start, name="application-start"),
    path("applications/<int:pk>/", views.detail, name="application"),
    path("applications/<int:pk>/questions/", views.questions, name="application-questions"),
    path("applications/<int:pk>/items/<slug:key>/", views.answer, name="application-answer"),
    path("applications/<int:pk>/review/", views.review, name="application-review"),
]
