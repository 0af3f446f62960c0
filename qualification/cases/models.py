"""A case that staff decide within legal deadlines, and the files that go with it."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from portal.models import PartyOwned, User
from portal.text import wording


class State(models.TextChoices):
    DRAFT = "draft", _("Draft")
    SUBMITTED = "submitted", _("Submitted")
    RETURNED = "returned", _("Returned for correction")
    COMPLETE = "complete", _("Complete, being assessed")
    SECONDING = "seconding", _("Awaits a second approver")
    APPROVED = "approved", _("Approved")
    REFUSED = "refused", pgettext_lazy("answer to an application", "Refused")
    WITHDRAWN = "withdrawn", _("Withdrawn")


WITH_APPLICANT = (State.DRAFT, State.RETURNED)
UNDER_REVIEW = (State.SUBMITTED, State.COMPLETE)
WITH_STAFF = (*UNDER_REVIEW, State.SECONDING)
OPEN = (*WITH_APPLICANT, *WITH_STAFF)
TONES: dict[str, str] = {State.RETURNED: "warn", State.APPROVED: "good", State.REFUSED: "bad"}


class CaseKind(models.TextChoices):
    BSP = "bsp", _("BSP application")
    BRP = "brp", _("BRP application")
    PREQUALIFICATION = "prequalification", _("Prequalification")
    FCR = "fcr", _("FCR prequalification")
    DISPENSATION = "dispensation", _("Dispensation")


class Case(PartyOwned):
    kind = models.CharField(_("kind"), max_length=20, choices=CaseKind)
    subject = models.CharField(_("subject"), max_length=200, blank=True)
    state = models.CharField(_("state"), max_length=12, choices=State, default=State.DRAFT)
    # Counts the moves. A form carries the version that its user saw, so a decision on a stale page is caught.
    version = models.PositiveIntegerField(default=0)
    first_received_at = models.DateTimeField(null=True)
    received_at = models.DateTimeField(_("received"), null=True)
    due = models.DateField(_("deadline"), null=True)  # the last day for staff's next step
    due_article = models.CharField(max_length=30, blank=True)
    assignee = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", verbose_name=_("taken by"))
    first_approver = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    reasons = models.TextField(_("reasons"), blank=True)  # of the latest return or decision
    decided_at = models.DateTimeField(_("decided"), null=True)
    letter = models.JSONField(default=dict)  # its own copy of what was decided, so that it never changes

    class Meta:
        indexes = [models.Index(fields=["state", "due"], name="case_queue")]
        constraints = [
            models.UniqueConstraint(
                fields=["party", "kind", "subject"], condition=models.Q(state__in=OPEN), name="one_open_case"
            )
        ]

    def __str__(self) -> str:
        return (
            f"{self.get_kind_display()}: {wording.subject(self.subject)}" if self.subject else self.get_kind_display()
        )

    def get_absolute_url(self) -> str:
        routes: dict[str, str] = {
            CaseKind.PREQUALIFICATION: "prequalification",
            CaseKind.FCR: "fcr-case",
            CaseKind.DISPENSATION: "dispensation-case",
        }
        return reverse(routes.get(self.kind, "application"), args=[self.pk])

    @property
    def tone(self) -> str:
        return TONES.get(self.state, "")

    @property
    def editable(self) -> bool:
        return self.state in WITH_APPLICANT


class Evidence(PartyOwned):
    """Kept in the database, so that a file and its case are stored, and backed up, together."""

    case = models.ForeignKey(Case, models.PROTECT, related_name="evidence")
    item = models.CharField(max_length=30)
    name = models.CharField(max_length=150)
    size = models.PositiveIntegerField()
    digest = models.CharField(max_length=64)
    content = models.BinaryField()
    version = models.PositiveIntegerField()  # the case's, when the file came
    removed = models.BooleanField(default=False)  # a file that staff may have seen is kept
