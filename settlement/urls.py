from django.urls import path

from settlement import api
from settlement.reports import changes, lines, weeks

urlpatterns = [
    path("settlement/", weeks.latest, name="settlement"),
    path("settlement/weeks/<week:week>/", weeks.report_page, name="settlement-week"),
    path("settlement/weeks/<week:week>/lines/", lines.line_list, name="settlement-lines"),
    path("settlement/lines/<int:pk>/", lines.line_page, name="settlement-line"),
    path("settlement/runs/<day:day>/<int:number>/", changes.run_page, name="settlement-run"),
]
api_urlpatterns = [
    path(f"settlement/weeks/<week:week>.{form}", api.report_view(form).as_view(), name=f"settlement-{form}")
    for form in ("csv", "xlsx", "pdf")
]
