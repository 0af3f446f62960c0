from django.urls import path

from markets.obligations.plans import views

urlpatterns = [path("obligations/plans/", views.plans, name="plans")]
api_urlpatterns = [path("plans/", views.PlansView.as_view())]
