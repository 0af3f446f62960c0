from django.urls import path

from portal.operating import views

urlpatterns = [path("healthz", views.healthz, name="healthz")]
api_urlpatterns = [path("metrics/", views.MetricsView.as_view())]
