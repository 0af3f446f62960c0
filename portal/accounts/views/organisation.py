"""An organisation's details and people."""

from typing import Any

from allauth.account.adapter import get_adapter
from allauth.mfa.models import Authenticator
from django import forms
from django.contrib import messages
from django.db.models import Exists, OuterRef
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from portal.access import ADMINS, EVERYONE, Request, allow, public
from portal.accounts import details, people
from portal.accounts.models import Invitation
from portal.models import Membership, Organisation, Role, User
from portal.rules.tsos import BOTH
from portal.web.pages import Action, bound, form_page

DUTIES = {
    Role.ADMIN: _("a trader who also manages people, agents and tokens"),
    Role.TRADER: _("bids, answers activations and reports"),
    Role.VIEWER: _("reads, and changes nothing"),
    Role.QUALIFICATION: _("decides applications, groups and breaches"),
    Role.MARKET: _("runs the auctions and activation, and decides breaches"),
    Role.SETTLEMENT: _("runs settlement, and claims repayment"),
    Role.STAFF_ADMIN: _("manages the staff and their tokens"),
    Role.STAFF_VIEWER: _("reads, and changes nothing"),
}


class RolesForm(forms.Form):
    roles = forms.MultipleChoiceField(label=_("Roles"), widget=forms.CheckboxSelectMultiple)

    def __init__(self, *args: Any, party: Organisation, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        choices = [(role.value, f"{role.label}: {DUTIES[role]}") for role in people.roles_in(party)]
        self.fields["roles"].choices = choices  # type: ignore[attr-defined]


class InvitationForm(RolesForm):
    email = forms.EmailField(label=_("E-mail address"), max_length=254)
    field_order = ["email", "roles"]


class DetailsForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=120)
    address = forms.CharField(label=_("Address"), max_length=200, required=False)
    phone = forms.CharField(
        label=_("Telephone"),
        max_length=30,
        required=False,
        help_text=_("One that is always answered. The terms fall back on the telephone."),
    )
    email = forms.EmailField(label=_("E-mail address"), max_length=254, required=False)


@allow(EVERYONE, countries=BOTH)
def overview(request: Request) -> HttpResponse:
    party, manages = request.actor.party, request.actor.has(ADMINS)
    protected = Exists(Authenticator.objects.filter(user=OuterRef("user"), type=Authenticator.Type.TOTP))
    memberships = Membership.objects.filter(party=party).select_related("user").annotate(protected=protected)
    colleagues: dict[User, list[Membership]] = {}
    for membership in memberships.order_by("user__username", "pk"):
        colleagues.setdefault(membership.user, []).append(membership)
    invitations = Invitation.objects.filter(party=party).order_by("email") if manages else []
    actions = [
        Action(_("Invite a colleague"), reverse("invite"), primary=True),
        Action(_("Change the details"), reverse("organisation-change")),
    ]
    page = {
        "title": party.name,
        "party": party,
        "manages": manages,
        "actions": actions if manages else [],
        "colleagues": list(colleagues.items()),
        "invitations": [(one, [Role(role).label for role in one.roles]) for one in invitations],
    }
    return render(request, "accounts/organisation.html", page)


@allow(ADMINS, countries=BOTH)
def change_details(request: Request) -> HttpResponse:
    party, back = request.actor.party, reverse("organisation")

    def act(data: dict[str, Any]) -> str:
        details.change(**data, by=request.actor, at=request.at)
        return back

    form = bound(request, DetailsForm, initial={name: getattr(party, name) for name in DetailsForm.base_fields})
    intro = _("The TSO is told of a change. The party code and organisation number are fixed.")
    if party.is_tso:
        intro = _("These stand on the public front page.")
    return form_page(
        request, form, act, title=_("Change the details"), intro=intro, submit=_("Save"), done=_("Saved."), back=back
    )


@allow(ADMINS, countries=BOTH)
def invite(request: Request) -> HttpResponse:
    def act(data: dict[str, Any]) -> str:
        people.invite(**data, by=request.actor, at=request.at)
        return reverse("organisation")

    return form_page(
        request,
        bound(request, InvitationForm, party=request.actor.party),
        act,
        title=_("Invite a colleague"),
        intro=_("They get a link by mail, which works once and for 14 days."),
        submit=_("Send the invitation"),
        done=_("The invitation is on its way."),
        back=reverse("organisation"),
    )


@allow(ADMINS, countries=BOTH)
@require_POST
def withdraw(request: Request, pk: int) -> HttpResponse:
    invitation = get_object_or_404(Invitation, pk=pk, party=request.actor.party)
    people.withdraw(invitation=invitation, by=request.actor, at=request.at)
    messages.success(request, _("The invitation's link no longer works."))
    return redirect("organisation")


def _colleague(request: Request, pk: int) -> User:
    return get_object_or_404(User.objects.filter(memberships__party=request.actor.party).distinct(), pk=pk)


@allow(ADMINS, countries=BOTH)
def set_roles(request: Request, pk: int) -> HttpResponse:
    user, party, back = _colleague(request, pk), request.actor.party, reverse("organisation")

    def act(data: dict[str, Any]) -> str:
        people.set_roles(user=user, roles=data["roles"], by=request.actor, at=request.at)
        return back

    held = list(user.memberships.filter(party=party).values_list("role", flat=True))
    form = bound(request, RolesForm, party=party, initial={"roles": held})
    title = _("Roles of %(user)s") % {"user": user}
    return form_page(request, form, act, title=title, submit=_("Save"), done=_("The roles apply now."), back=back)


@allow(ADMINS, countries=BOTH)
def remove(request: Request, pk: int) -> HttpResponse:
    user = _colleague(request, pk)

    def act(data: dict[str, Any]) -> str:
        people.remove(user=user, by=request.actor, at=request.at)
        return reverse("organisation")

    return form_page(
        request,
        bound(request, forms.Form),
        act,
        title=_("Remove %(user)s") % {"user": user},
        intro=_(
            "They lose access at once, with their API tokens and the invitations that they have sent. "
            "What they did stays in the audit log."
        ),
        submit=_("Remove"),
        done=_("%(user)s no longer acts for this organisation.") % {"user": user},
        back=reverse("organisation"),
    )


@public
@never_cache
def invitation(request: Request, key: str) -> HttpResponse:
    found, user = people.invitation_for(key, request.at), request.user
    if not user.is_authenticated:
        # The link came by mail, so signing up from here needs no second proof of the address.
        get_adapter().stash_verified_email(request, found.email)
    elif request.method == "POST":
        request.session["party"] = people.accept(key=key, user=user, at=request.at).pk
        messages.success(request, _("You now act for %(party)s.") % {"party": found.party})
        return redirect("home")
    page = {
        "title": _("An invitation from %(party)s") % {"party": found.party},
        "invitation": found,
        "roles": [Role(role).label for role in found.roles],
        "mine": user.is_authenticated and people.is_addressee(user, found),
    }
    return render(request, "accounts/invitation.html", page)
