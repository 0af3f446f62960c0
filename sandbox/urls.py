from django.urls import path

from sandbox import views

urlpatterns = [
    path("sandbox/sign-in/<str:username>/", views.sign_in, name="sandbox-sign-in"),
    path("sandbox/clock/", views.move_clock, name="sandbox-clock"),
    path("sandbox/progress/", views.progress, name="sandbox-progress"),
]
api_urlpatterns = [path("sandbox/clock/", views.ClockView.as_view())]
