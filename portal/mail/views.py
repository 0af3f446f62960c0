"""Mail that has not been delivered, for staff. Its text is never shown."""

from typing import Any

import django_tables2 as tables
from django.contrib import messages
from django.db.models import Count, Q
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal.access import STAFF, Request, allow
from portal.mail import services
from portal.rules.tsos import BOTH
from portal.templatetags.portal import badge
from portal.web.pages import list_page
from portal.web.tables import NumberColumn, Table


class MailTable(Table):
    to = tables.Column(_("Recipient"))
    subject = tables.Column(_("Subject"))
    set_aside = tables.Column(_("State"))
    failures = NumberColumn()
    error = tables.Column(orderable=False)

    def render_set_aside(self, value: bool) -> str:
        return badge(self.value_set_aside(value), "bad" if value else "warn")

    def value_set_aside(self, value: bool) -> str:
        return str(_("Set aside") if value else _("Being retried"))


def _counts(request: Request) -> dict[str, int]:
    letters = services.undelivered(request.actor.country)
    return letters.aggregate(aside=Count("pk", Q(set_aside=True)), retried=Count("pk", Q(set_aside=False)))


def panel(request: Request) -> dict[str, Any] | None:
    context = {"lacks_server": services.lacks_server(request.installation), **_counts(request)}
    return context if any(context.values()) else None


@allow(STAFF, countries=BOTH)
def undelivered(request: Request) -> HttpResponseBase:
    return list_page(
        request,
        MailTable,
        services.undelivered(request.actor.country).defer("body").order_by("-pk"),
        title=_("Undelivered mail"),
        intro=_(
            "A temporary fault is retried, with pauses of up to ten minutes. What the server refuses is set aside."
        ),
        empty=_("No mail has failed."),
        template="portal/mail.html",
        context=_counts(request),
    )


@allow(STAFF, countries=BOTH)
@require_POST
def retry(request: Request) -> HttpResponse:
    services.retry(by=request.actor, at=request.at)
    messages.success(request, _("The mail will be tried at the next tick."))
    return redirect("mail")


@allow(STAFF, countries=BOTH)
@require_POST
def discard(request: Request) -> HttpResponse:
    services.discard(by=request.actor, at=request.at)
    messages.success(request, _("The mail that was set aside is discarded."))
    return redirect("mail")
