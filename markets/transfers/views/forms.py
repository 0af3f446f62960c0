"""The form for a move or transfer, with what the shortfall would cost before it is confirmed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal
from secrets import token_hex
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.obligations import ledger
from markets.transfers import cost, services
from markets.transfers.rules.requests import ARTICLES, Wish, stretches
from portal.access import TRADERS, Request, allow
from portal.calendar.clock import terms_for
from portal.models import Organisation
from portal.rules.markettime import HOUR, Period, day_of, floor
from portal.rules.products import Market
from portal.rules.refusals import Refusal, Refused
from portal.scheduling import intake
from portal.web.forms import InstantField, NumberField, add_refusals
from portal.web.pages import bound
from qualification import register
from qualification.models import StationGroup
from qualification.names import group_names, label

HORIZON = timedelta(days=70)  # beyond the end of the furthest month that mFRR-D can have been bought for
Source = tuple[str, str, str]  # product, direction and station group
Held = Mapping[datetime, Decimal]


class TransferForm(forms.Form):
    start = InstantField(label=_("From"))
    end = InstantField(label=_("Until"))
    mw = NumberField(
        label=_("MW"),
        required=False,
        min_value=1,
        max_value=100_000,
        decimal_places=1,
        help_text=_("Leave it empty for all that the group holds in each hour."),
    )
    to_group = forms.MultipleChoiceField(label=_("To"), widget=forms.CheckboxSelectMultiple)
    several = forms.ChoiceField(
        label=_("If you ask several"),
        choices=[("first", _("The first to accept takes all of it")), ("split", _("Split it evenly between them"))],
        initial="first",
        required=False,
        widget=forms.RadioSelect,
    )
    note = forms.CharField(label=_("Note to the receiver"), required=False, max_length=500)
    ref = forms.RegexField(r"^[\w-]{1,40}\Z", widget=forms.HiddenInput)  # so that a double click makes one request

    def clean(self) -> None:
        start, end = self.cleaned_data.get("start"), self.cleaned_data.get("end")
        for name, value in (("start", start), ("end", end)):
            if value and value != floor(value, HOUR):
                self.add_error(name, _("Obligations change hands by whole hours (Art. 10(1))."))
        if start and end and not start < end <= start + HORIZON:
            self.add_error("end", _("The end must be after the start, and within 70 days of it."))


def _coming(party: Organisation, at: datetime) -> dict[Source, dict[datetime, Decimal]]:
    codes = dict(StationGroup.objects.filter(party=party).values_list("pk", "code"))
    held: dict[Source, dict[datetime, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for part in ledger.holdings(Period(floor(at, HOUR) + HOUR, at + HORIZON), carrier=party):
        held[part.product, part.direction, codes[part.group_id]][part.start] += part.mw
    return dict(held)


@scopes_disabled()  # shows who is qualified in the zone, and nothing of their volumes
def _receivers(source: Source, day: date, sender: Organisation, at: datetime) -> list[tuple[str, str]]:
    product, direction, code = source
    groups = register.groups_on(day)
    zone = groups[code].zone if code in groups else ""
    able = [g for g in groups.values() if g.zone == zone and g.code != code and g.qualified(product, direction)]
    parties = Organisation.objects.in_bulk({group.party_id for group in able})
    barred = {pk for pk, party in parties.items() if any(register.bar(party, product, m, at) for m in Market)}
    names = group_names()
    own = [
        (g.code, _("Your own %(group)s") % {"group": label(g.code, names.get(g.code))})
        for g in able
        if g.party_id == sender.pk
    ]
    others = [(g.code, f"{parties[g.party_id].name}, {g.code}") for g in able if g.party_id not in {sender.pk, *barred}]
    return own + sorted(others, key=lambda choice: choice[1])


def _wishes(source: Source, held: Held, data: Mapping[str, Any]) -> Iterator[Wish]:
    """Hours in which the group holds nothing are passed over, such as the days between an mFRR-D segment's nights."""
    period, targets = Period(data["start"], data["end"]), data["to_group"]
    wanted = {hour: data["mw"] or mw for hour, mw in sorted(held.items()) if hour in period}
    if not wanted:
        message = gettext_noop("%(group)s holds nothing in these hours that has not begun")
        raise Refused(Refusal(message, {"group": source[2]}, ARTICLES[source[0]].right(False), column="start"))
    split = data["several"] == "split"
    for n, target in enumerate(targets):
        by_day: dict[date, dict[datetime, Decimal]] = defaultdict(dict)
        for hour, mw in wanted.items():
            if part := mw // len(targets) + min(max(mw % len(targets) - n, 0), 1) if split else mw:
                by_day[day_of(hour)][hour] = part
        ref = f"{data['ref']}-{n + 1}" if len(targets) > 1 else data["ref"]
        offer = data["ref"] if len(targets) > 1 and not split else ""
        for day, hours in by_day.items():
            yield Wish(ref, day, *source, target, offer, data["note"], hours)


def _suggested(request: Request, source: Source, held: Held) -> dict[str, Any]:
    """From the hour that was picked, or the first that can still be transferred, to the end of that day's."""
    articles = ARTICLES[source[0]]
    in_time = (h for h in held if request.at < articles.deadline(h, terms_for(day_of(h)), is_move=False))
    try:
        start = InstantField(required=False).clean(request.GET.get("start"))
    except forms.ValidationError:
        start = None
    start = start if start in held else min(in_time, default=min(held))
    last = max(hour for hour in held if day_of(hour) == day_of(start))
    return {"start": start, "end": last + HOUR, "ref": f"T-{token_hex(3)}"}


@allow(TRADERS)
def new(request: Request) -> HttpResponse:
    actor, title = request.actor, _("Move or transfer an obligation")
    coming, get = _coming(actor.party, request.at), request.GET.get
    source = get("product", ""), get("direction", ""), get("from_group", "")
    if source not in coming:
        if request.method == "POST":
            messages.warning(request, _("That station group no longer holds this obligation. Nothing new was sent."))
            return redirect("transfers")
        rows = [(*key, min(held), max(held) + HOUR, max(held.values())) for key, held in sorted(coming.items())]
        return render(request, "markets/transfers/pick.html", {"title": title, "rows": rows})
    held = coming[source]
    form = bound(request, TransferForm, initial=(initial := _suggested(request, source, held)))
    receivers = _receivers(source, day_of(initial["start"]), actor.party, request.at)
    form.fields["to_group"].choices = receivers  # type: ignore[attr-defined]
    if len(receivers) < 2:
        form.fields["several"].widget = forms.HiddenInput()
    context: dict[str, Any] = {"title": title, "form": form, "source": source, "receivers": receivers}
    context["notice"] = terms_for(day_of(initial["start"]))[ARTICLES[source[0]].notice] // timedelta(minutes=1)
    context["held"] = stretches({hour: mw for hour, mw in held.items() if day_of(hour) == day_of(initial["start"])})
    if form.is_bound and form.is_valid() and "change" not in request.POST:
        try:
            wishes = list(_wishes(source, held, form.cleaned_data))
            if "confirm" in request.POST:
                with intake.receiving() as at:
                    made = services.send(wishes=wishes, by=actor, at=at).transfers
                messages.success(request, _("Done. Everyone concerned has been told."))
                return redirect(made[0] if len(made) == 1 else "transfers")
            context["transfers"] = services.rehearse(wishes=wishes, by=actor, at=request.at).transfers
            context |= {"cost": cost.without(wishes, actor.party), "alternatives": bool(wishes[0].offer)}
            return render(request, "markets/transfers/confirm.html", context)
        except Refused as refused:
            add_refusals(form, refused.refusals)
    return render(request, "markets/transfers/new.html", context, status=400 if form.errors else 200)
