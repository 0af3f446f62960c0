from django.urls import path

from markets.fcr.monitoring import api
from markets.fcr.monitoring.views import cover, logs

urlpatterns = [
    path("fcr/realtime/", cover.day_page, name="fcr-cover"),
    path("fcr/realtime/<int:pk>/", cover.hour_page, name="fcr-cover-hour"),
    path("fcr/logs/", logs.request_list, name="fcr-logs"),
    path("fcr/logs/ask/", logs.ask, name="fcr-log-ask"),
    path("fcr/logs/<int:pk>/", logs.request_page, name="fcr-log"),
    path("fcr/logs/<int:pk>/example.csv", logs.example, name="fcr-log-example"),
    path("fcr/logs/files/<int:pk>/", logs.file, name="fcr-log-file"),
]
api_urlpatterns = [
    path("fcr/realtime/", api.RealtimeView.as_view()),
    path("fcr/logs/", api.LogRequestsView.as_view()),
    path("fcr/logs/<int:pk>/", api.LogView.as_view(), name="fcr-log-api"),
]
