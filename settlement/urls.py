from django.urls import path

from settlement import api
from settlement.comparison.views import comparison_page
from settlement.reports import changes, lines, weeks
from settlement.reports.api import LinesView
from settlement.revenue.views import revenue
from settlement.today.views import today_page

urlpatterns = [
    path("settlement/", weeks.latest, name="settlement"),
    path("settlement/weeks/<week:week>/", weeks.report_page, name="settlement-week"),
    path("settlement/weeks/<week:week>/lines/", lines.line_list, name="settlement-lines"),
    path("settlement/lines/", lines.lines_in_range, name="settlement-range"),
    path("settlement/lines/<int:pk>/", lines.line_page, name="settlement-line"),
    path("settlement/runs/<day:day>/<int:number>/", changes.run_page, name="settlement-run"),
    path("settlement/revenue/", revenue, name="revenue"),
    path("settlement/revenue/compare/", comparison_page, name="revenue-comparison"),
    path("today/", today_page, name="today"),
]
api_urlpatterns = [
    path(f"settlement/weeks/<week:week>.{form}", api.report_view(form).as_view(), name=f"settlement-{form}")
    for form in ("csv", "xlsx", "pdf")
]
api_urlpatterns.append(path("settlement/lines/", LinesView.as_view()))
