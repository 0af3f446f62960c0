"""A person's language, and which notices they get by e-mail."""

from typing import Any

from django import forms
from django.conf import settings
from django.http import HttpResponse
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST
from django.views.i18n import set_language

from portal.access import EVERYONE, Request, allow, public
from portal.models import User
from portal.rules.tsos import BOTH
from portal.web.navigation import Section
from portal.web.pages import bound, form_page


class MailForm(forms.Form):
    topics = forms.MultipleChoiceField(
        label=_("Send me notices about"),
        choices=lambda: [(section.name, gettext(section.value)) for section in Section],
        widget=forms.CheckboxSelectMultiple,
        required=False,
    )
    language = forms.ChoiceField(label=_("Language of the e-mails"), choices=settings.LANGUAGES)


@allow(EVERYONE, countries=BOTH)
def mail_choices(request: Request) -> HttpResponse:
    user = User.objects.get(pk=request.user.pk or 0)
    topics = [section.name for section in Section]

    def act(data: dict[str, Any]) -> str:
        user.muted, user.language = [name for name in topics if name not in data["topics"]], data["language"]
        user.save(update_fields=["muted", "language"])
        return reverse("notices")

    initial = {"topics": [name for name in topics if name not in user.muted], "language": user.language}
    return form_page(
        request,
        bound(request, MailForm, initial=initial),
        act,
        title=_("Notices by e-mail"),
        intro=_("This is your own choice, for every organisation that you act for. The portal shows all notices."),
        submit=_("Save"),
        done=_("Your choice is saved."),
        back=reverse("notices"),
    )


@public
@require_POST
def switch_language(request: Request) -> HttpResponse:
    """Pages follow the browser's cookie, and e-mails the latest choice."""
    if (language := request.POST.get("language")) in dict(settings.LANGUAGES):
        User.objects.filter(pk=request.user.pk or 0).update(language=language)
    return set_language(request)
