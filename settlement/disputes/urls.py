from django.urls import path

from settlement.disputes import views

urlpatterns = [
    path("disputes/", views.dispute_list, name="disputes"),
    path("disputes/<int:pk>/", views.dispute_page, name="dispute"),
    path("settlement/lines/<int:pk>/dispute/", views.new_dispute, name="dispute-new"),
]
