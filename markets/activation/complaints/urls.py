from django.urls import path

from markets.activation.complaints import views

urlpatterns = [
    path("activation/complaints/", views.complaint_list, name="complaints"),
    path("activation/complaints/<int:pk>/", views.complaint_page, name="complaint"),
    path("activation/complaints/new/<int:pk>/", views.new_complaint, name="complaint-new"),
]
