from django.urls import path

from qualification.onboarding import views

urlpatterns = [
    path("moving-in/", views.overview, name="moving-in"),
    path("moving-in/invitations/", views.invitations, name="moving-in-invitations"),
]
