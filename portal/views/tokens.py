"""A person's API tokens. An admin also sees and revokes colleagues'."""

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from portal.access import ADMINS, ANY_AGENT, EVERYONE, Request, allow
from portal.accounts import tokens
from portal.models import Token
from portal.rules.tsos import BOTH
from portal.web.pages import bound


class TokenForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=60, help_text=_("What will use it, such as “bidding robot”."))
    scope = forms.ChoiceField(label=_("Scope"), choices=Token.Scope.choices, required=False)
    days = forms.IntegerField(
        label=_("Days until it expires"),
        initial=tokens.USUAL_DAYS,
        min_value=1,
        max_value=tokens.MOST_DAYS,
        required=False,
    )


@allow(EVERYONE, countries=BOTH, agents=ANY_AGENT)
@never_cache
def token_list(request: Request) -> HttpResponse:
    form, secret = bound(request, TokenForm), None
    if form.is_valid():
        secret = tokens.create(
            **{name: value for name, value in form.cleaned_data.items() if value}, by=request.actor, at=request.at
        )
        form = TokenForm()
    live = Token.objects.filter(party=request.actor.party, revoked_at=None).select_related("user").order_by("-pk")
    if not request.actor.has(ADMINS):
        live = live.filter(user=request.actor.user)
    return render(
        request, "portal/tokens.html", {"title": _("API tokens"), "form": form, "secret": secret, "tokens": live}
    )


@allow(EVERYONE, countries=BOTH, agents=ANY_AGENT)
@require_POST
def revoke(request: Request, pk: int) -> HttpResponse:
    token = get_object_or_404(Token, pk=pk, party=request.actor.party)
    tokens.revoke(token=token, by=request.actor, at=request.at)
    messages.success(request, _("The token no longer works."))
    return redirect("tokens")
