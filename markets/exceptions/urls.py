from django.urls import path

from markets.exceptions.views import outages

urlpatterns = [
    path("grid/", outages.bottlenecks, name="bottlenecks"),
    path("grid/bottlenecks/new/", outages.new_bottleneck, name="bottleneck-new"),
    path("grid/bottlenecks/<int:pk>/lift/", outages.lift_bottleneck, name="bottleneck-lift"),
    path("grid/disconnections/", outages.disconnections, name="disconnections"),
    path("grid/disconnections/new/", outages.new_disconnection, name="disconnection-new"),
    path("grid/disconnections/<int:pk>/", outages.disconnection, name="disconnection"),
    path("grid/disconnections/<int:pk>/end/", outages.end_disconnection, name="disconnection-end"),
    path("grid/deviations/", outages.deviations, name="deviations"),
    path("grid/deviations/new/", outages.new_deviation, name="deviation-new"),
    path("grid/deviations/<int:pk>/end/", outages.end_deviation, name="deviation-end"),
]
