from django.urls import path

from markets.prolonging import views

urlpatterns = [path("activation/prolong/<int:pk>/", views.prolong, name="order-prolong")]
