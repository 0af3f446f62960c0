from typing import Any

from allauth.mfa.signals import authenticator_added
from allauth.socialaccount.signals import social_account_added, social_account_removed
from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, TRADERS, Request
from portal.accounts import oidc, second_factor
from portal.accounts.models import Right
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section

authenticator_added.connect(second_factor.note_set_up)
social_account_added.connect(oidc.note_linked)
social_account_removed.connect(oidc.note_unlinked)

LINKS += [
    Link(Section.ORGANISATION, _("Details and people"), "organisation", EVERYONE, 20),
    Link(Section.ORGANISATION, _("Agents"), "agents", EVERYONE, 30),
]


def _mandate(request: Request) -> dict[str, Any] | None:
    return (
        {"rights": [right.label for right in Right if right in request.actor.rights]} if request.actor.agent else None
    )


PANELS.append(Panel("accounts/mandate_panel.html", _mandate, TRADERS, 0, rights=list(Right)))
