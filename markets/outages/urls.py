from django.urls import path

from markets.outages import views

urlpatterns = [
    path("grid/", views.bottlenecks, name="bottlenecks"),
    path("grid/bottlenecks/new/", views.new_bottleneck, name="bottleneck-new"),
    path("grid/bottlenecks/<int:pk>/lift/", views.lift_bottleneck, name="bottleneck-lift"),
    path("grid/disconnections/", views.disconnections, name="disconnections"),
    path("grid/disconnections/new/", views.new_disconnection, name="disconnection-new"),
    path("grid/disconnections/<int:pk>/", views.disconnection, name="disconnection"),
    path("grid/disconnections/<int:pk>/end/", views.end_disconnection, name="disconnection-end"),
    path("grid/deviations/", views.deviations, name="deviations"),
    path("grid/deviations/new/", views.new_deviation, name="deviation-new"),
    path("grid/deviations/<int:pk>/end/", views.end_deviation, name="deviation-end"),
]
