"""Staff write an invitation, move its gate, or call for an extra purchase."""

from datetime import date, time
from typing import Any

from django import forms
from django.http import HttpResponse
from django.urls import reverse
from django.utils.dates import WEEKDAYS_ABBR
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from markets.activation.orders.manual import NATIONAL
from markets.activation.views.common import DIRECTIONS
from markets.disturbance.models import Tender
from markets.disturbance.tenders import services
from markets.disturbance.tenders.rules import calendar
from markets.disturbance.tenders.rules.calendar import SegmentPlan
from markets.disturbance.tenders.rules.table import MOST
from markets.disturbance.tenders.views.common import find
from markets.forms import PeriodForm
from markets.staff import OPERATORS
from portal.access import Request, allow
from portal.accounts.models import Right
from portal.calendar.clock import terms_for
from portal.rules.markettime import DAY, HOUR, add_months, day_of, floor, legal
from portal.rules.refusals import Refusal, Refused
from portal.text.figures import with_figures
from portal.web.forms import InstantField, NumberField, ReasonField, choices
from portal.web.pages import bound, form_page

MOST_SEGMENTS = 12


class DatesForm(forms.Form):
    closes_at = InstantField(label=_("Gate"))
    binding_until = InstantField(
        label=_("Bids are binding until"), help_text=_("The merit order is published as it stands then, at the latest.")
    )


class InvitationForm(DatesForm):
    field_order = ["month"]

    month = forms.TypedChoiceField(label=_("Month of delivery"), coerce=date.fromisoformat)
    note = ReasonField(label=_("Note to the providers"), required=False, help_text=_("Optional, and public."))

    def __init__(self, *args: Any, months: list[date], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["month"].choices = [(str(month), date_format(month, "F Y")) for month in months]  # type: ignore[attr-defined]
        self.fields["closes_at"].help_text = with_figures(
            _("At most {mfrr_d.capacity.earliest_gate} before the month begins.")
        )


def _hours(first: int) -> list[tuple[int, str]]:
    return [(hour, f"{hour:02}:00") for hour in range(first, first + 24)]


class SegmentForm(forms.Form):
    name = forms.CharField(label=_("Segment"), max_length=40, required=False)
    weekdays = forms.TypedMultipleChoiceField(
        label=_("Days"), choices=WEEKDAYS_ABBR.items(), coerce=int, widget=forms.CheckboxSelectMultiple, required=False
    )
    first_hour = forms.TypedChoiceField(label=_("From"), choices=_hours(0), coerce=int, initial=0)
    last_hour = forms.TypedChoiceField(label=_("Until"), choices=_hours(1), coerce=int, initial=24)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for direction, word in DIRECTIONS:
            for zone in NATIONAL:
                text = _("%(zone)s %(direction)s, MW") % {"zone": zone, "direction": word}
                self.fields[f"{zone}_{direction}"] = NumberField(label=text, required=False, max_value=MOST)

    def times(self) -> list[forms.BoundField]:
        return list(self)[:4]

    def volumes(self) -> list[forms.BoundField]:
        return list(self)[4:]

    def clean(self) -> None:
        if self._volumes() and not self.cleaned_data.get("name") and "name" not in self.errors:
            self.add_error("name", _("Name the segment, or empty its volumes."))

    def _volumes(self) -> dict[tuple[str, str], Any]:
        places = ((zone, direction) for zone in NATIONAL for direction, _word in DIRECTIONS)
        return {place: mw for place in places if (mw := self.cleaned_data.get("_".join(place)))}

    def plan(self) -> SegmentPlan | None:
        data = self.cleaned_data
        if not (volumes := self._volumes()):
            return None
        return SegmentPlan(data["name"], data["weekdays"], data["first_hour"], data["last_hour"], volumes)


Segments = forms.formset_factory(SegmentForm, extra=1, max_num=MOST_SEGMENTS, absolute_max=MOST_SEGMENTS)


def _initial(plan: SegmentPlan) -> dict[str, Any]:
    times = {"weekdays": list(plan.weekdays), "first_hour": plan.first_hour, "last_hour": plan.last_hour}
    return {"name": plan.name, **times, **{"_".join(place): mw for place, mw in plan.volumes.items()}}


@allow(OPERATORS, agents=[Right.BID])
def invite(request: Request) -> HttpResponse:
    """Starts from the latest month's segments and volumes."""
    earliest, taken = calendar.earliest_month(request.at, terms_for(day_of(request.at))), services.months()
    coming = (add_months(earliest, n) for n in range(len(taken) + 6))
    months = [month for month in coming if month not in taken][:6]
    dates = {"closes_at": legal(months[0] - 10 * DAY, time(12)), "binding_until": legal(months[0] - 7 * DAY, time(12))}
    form = bound(request, InvitationForm, months=months, initial=dates)
    latest = Tender.objects.filter(extends=None).order_by("start").last()
    plans = map(services.plan_of, latest.segments.all()) if latest else calendar.USUAL_SEGMENTS
    segments = Segments(request.POST) if form.is_bound else Segments(initial=list(map(_initial, plans)))

    def act(data: dict[str, Any]) -> str:
        if not segments.is_valid():
            raise Refused(Refusal(str(_("Mend the segments that are marked below"))))
        planned = [plan for segment in segments if (plan := segment.plan())]
        return services.invite(**data, segments=planned, by=request.actor, at=request.at).get_absolute_url()

    return form_page(
        request,
        form,
        act,
        title=_("Invite bids for mFRR-D"),
        intro=_("The invitation is public at once, every provider is told, and bidding opens (Art. 47(1))."),
        submit=_("Publish the invitation"),
        done=_("The invitation is published."),
        back=reverse("tenders"),
        template="markets/disturbance/invite.html",
        context={"segments": segments},
    )


class MoveForm(DatesForm):
    reason = ReasonField(label=_("Reason"), help_text=_("Every provider can read it."))


@allow(OPERATORS, agents=[Right.BID])
def move(request: Request, name: str) -> HttpResponse:
    tender = find(name)
    back = tender.get_absolute_url()

    def act(data: dict[str, Any]) -> str:
        services.reschedule(tender=tender, **data, by=request.actor, at=request.at)
        return back

    form = bound(request, MoveForm, initial={"closes_at": tender.closes_at, "binding_until": tender.binding_until})
    title, done = _("Move the gate of %(tender)s") % {"tender": tender}, _("The providers have been told.")
    return form_page(request, form, act, title=title, submit=_("Move the gate"), done=done, back=back)


class ExtraForm(PeriodForm, MoveForm):
    field_order = ["segment", "zone", "direction", "mw", "start", "end"]

    segment: Any = forms.ModelChoiceField(None, label=_("Segment"), empty_label=None)
    zone = forms.ChoiceField(label=_("Zone"), choices=choices(NATIONAL))
    direction = forms.ChoiceField(label=_("Direction"), choices=DIRECTIONS)
    mw = NumberField(label=_("Volume, MW"), min_value=1, max_value=MOST)

    def __init__(self, *args: Any, tender: Tender, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["segment"].queryset = tender.segments.all()  # type: ignore[attr-defined]


@allow(OPERATORS, agents=[Right.BID])
def extra(request: Request, name: str) -> HttpResponse:
    tender = find(name)
    gate = floor(request.at, HOUR) + 4 * HOUR
    start = max(tender.start, legal(day_of(gate + 2 * HOUR) + DAY))
    initial = {"start": start, "end": tender.end, "closes_at": gate, "binding_until": gate + HOUR}
    form = bound(request, ExtraForm, tender=tender, initial=initial)

    def act(data: dict[str, Any]) -> str:
        return services.call_for_extra(**data, by=request.actor, at=request.at).get_absolute_url()

    return form_page(
        request,
        form,
        act,
        title=_("Extra purchase in %(tender)s") % {"tender": tender},
        intro=_("For when reserves are short. It buys the segment's hours in the period, paid as bid (Art. 51)."),
        submit=_("Call for bids"),
        done=_("The providers have been asked for bids."),
        back=tender.get_absolute_url(),
        template="markets/disturbance/wide_form.html",
    )
