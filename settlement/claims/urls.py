from django.urls import path

from settlement.claims import views

urlpatterns = [
    path("parties/<int:pk>/claim/", views.claim, name="party-claim"),
    path("parties/claims/<int:pk>/withdraw/", views.withdraw, name="claim-withdraw"),
]
