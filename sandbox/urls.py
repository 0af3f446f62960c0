from django.urls import path

from sandbox import mailbox, views

urlpatterns = [
    path("sandbox/sign-in/<str:username>/", views.sign_in, name="sandbox-sign-in"),
    path("sandbox/mailbox/", mailbox.mailbox, name="sandbox-mailbox"),
    path("sandbox/clock/", views.move_clock, name="sandbox-clock"),
    path("sandbox/progress/", views.progress, name="sandbox-progress"),
]
api_urlpatterns = [path("sandbox/clock/", views.ClockView.as_view())]
