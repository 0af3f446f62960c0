"""A sandbox shows its outgoing mail, so that a visitor who signs up or is invited can go on in the browser."""

import re

from django import forms
from django.conf import settings
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache

from portal.access import Request, public
from portal.accounts.adapters import LAST_MAIL_TO
from portal.models import Mail
from sandbox.views import require_sandbox

SHOWN = 20


class MailboxForm(forms.Form):
    to = forms.EmailField(label=_("Mail to"), required=False)


def _parts(body: str) -> list[tuple[str, str]]:
    """(text, path of the link after it). Only an address of this portal that ends a line becomes a link."""
    site = rf"{re.escape(settings.SITE_URL)}|http://127\.0\.0\.1:\d+"  # older mail may name another port
    pieces = re.split(rf"(?:^|(?<=\s))(?:{site})(/(?![/\\])\S*)$", body, flags=re.MULTILINE)
    return list(zip(pieces[::2], [*pieces[1::2], ""], strict=True))


@public
@never_cache
def mailbox(request: Request) -> HttpResponse:
    require_sandbox(request)
    to = request.GET.get("to") or request.session.get(LAST_MAIL_TO) or getattr(request.user, "email", "")
    form = MailboxForm({"to": to})
    letters = Mail.objects.filter(to__iexact=form.cleaned_data["to"]).order_by("-pk")[:SHOWN] if form.is_valid() else []
    page = {"title": _("Mailbox"), "form": form, "to": to, "site": settings.SITE_URL}
    return render(request, "sandbox/mailbox.html", page | {"letters": [(one, _parts(one.body)) for one in letters]})
