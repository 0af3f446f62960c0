from django.urls import path

from markets.control import views

urlpatterns = [
    path("activation/control/", views.control_room, name="control-room"),
    path("activation/control/timeline/", views.hours_ahead, name="control-timeline"),
    path("activation/control/alarms/", views.alarm_list, name="alarms"),
    path("activation/control/alarms/acknowledge/", views.acknowledge, name="alarm-acknowledge"),
]
