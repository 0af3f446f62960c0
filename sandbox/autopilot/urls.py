from django.urls import path

from sandbox.autopilot import views

urlpatterns = [path("sandbox/autopilot/", views.autopilot, name="autopilot")]
api_urlpatterns = [path("sandbox/autopilot/", views.AutopilotView.as_view())]
