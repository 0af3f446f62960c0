from django.urls import path, register_converter
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.negotiation import DefaultContentNegotiation

from portal.access import public
from portal.api.events import EventsView
from portal.api.imports import ImportView
from portal.mail import views as mail
from portal.views import editions, exports, home, logs, options, preferences, search, tokens, uploads
from portal.web.converters import DayConverter, WeekConverter

register_converter(DayConverter, "day")
register_converter(WeekConverter, "week")

urlpatterns = [
    path("", home.home, name="home"),
    path("act-for/", home.act_for, name="act-for"),
    path("notices/", logs.notice_list, name="notices"),
    path("notices/mail/", preferences.mail_choices, name="mail-choices"),
    path("language/", preferences.switch_language, name="language"),
    path("search/", search.results, name="search"),
    path("audit/", logs.audit_log, name="audit"),
    path("audit/check/", logs.check_log, name="audit-check"),
    path("jobs/", logs.jobs, name="jobs"),
    path("jobs/retry/", logs.retry_jobs, name="jobs-retry"),
    path("jobs/mail/", mail.undelivered, name="mail"),
    path("jobs/mail/retry/", mail.retry, name="mail-retry"),
    path("jobs/mail/discard/", mail.discard, name="mail-discard"),
    path("tokens/", tokens.token_list, name="tokens"),
    path("tokens/<int:pk>/revoke/", tokens.revoke, name="token-revoke"),
    path("settings/", options.option_list, name="options"),
    path("settings/<str:key>/", options.option_change, name="option"),
    path("rules/", editions.figure_list, name="rules"),
    path("rules/comparison/", editions.comparison, name="rules-comparison"),
    path("imports/", uploads.kinds, name="imports"),
    path("imports/<slug:kind>/", uploads.upload, name="import"),
    path("imports/<slug:kind>/template/", uploads.template, name="import-template"),
    path("imports/<slug:kind>/export/", exports.export, name="import-export"),
    path("imports/<slug:kind>/<int:pk>/", uploads.confirm, name="import-confirm"),
    path(
        "api/schema/",
        public(SpectacularAPIView.as_view(content_negotiation_class=DefaultContentNegotiation)),
        name="schema",
    ),
    path(
        "developers/",
        public(SpectacularSwaggerSplitView.as_view(url_name="schema", template_name="portal/developers.html")),
        name="api-docs",
    ),
]
api_urlpatterns = [
    path("events/", EventsView.as_view()),
    path("imports/<slug:kind>/", ImportView.as_view()),
    path("imports/<slug:kind>/export/", exports.ExportView.as_view()),
]
