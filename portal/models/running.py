"""The state of the running installation. Leases are in wall time, since they watch processes and not the market."""

from django.db import models
from django.utils.encoding import escape_uri_path
from django.utils.translation import gettext_lazy as _

from portal.models.parties import PartyOwned, User
from portal.operating.lanes import TASK


class Installation(models.Model):
    sandbox = models.BooleanField()
    first_day = models.DateField()  # no earlier day is settled
    # A sandbox's clock showed `market_time` at the wall time `running_since`. With none, it is held there.
    market_time = models.DateTimeField(null=True)
    running_since = models.DateTimeField(null=True)
    planned_until = models.DateTimeField()
    ticked_at = models.DateTimeField(null=True)  # a recent tick, for readiness
    # While a sandbox's clock is being moved, the mover alone runs the schedule.
    moving_to = models.DateTimeField(null=True)
    move_expires = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.CheckConstraint(condition=models.Q(id=1), name="one_installation"),
            models.CheckConstraint(
                condition=models.Q(sandbox=True, market_time__isnull=False)
                | models.Q(sandbox=False, market_time__isnull=True),
                name="only_a_sandbox_has_its_own_clock",
            ),
        ]


class Job(models.Model):
    class State(models.TextChoices):
        OPEN = "open", _("Open")
        DONE = "done", _("Done")
        MISSED = "missed", _("Missed")

    duty = models.CharField(_("duty"), max_length=60)
    key = models.CharField(_("for"), max_length=120)
    due_at = models.DateTimeField(_("due"), db_index=True)
    order = models.IntegerField(default=0)
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.OPEN)
    claimed_until = models.DateTimeField(null=True)
    retry_at = models.DateTimeField(null=True)
    failures = models.PositiveIntegerField(_("failures"), default=0)
    error = models.TextField(_("last error"), blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["duty", "key"], name="job_once")]
        # Not a partial index: SQLite would prefer `job_once` to that, and read every job that has ever run.
        indexes = [models.Index(fields=["state", "due_at", "order"], name="job_open")]


class Intake(models.Model):
    """A request with bids or answers that has been received and not yet answered."""

    received_at = models.DateTimeField()
    expires = models.DateTimeField()
    answer = models.BooleanField(default=False)  # to an order or a heartbeat


class Task(PartyOwned):
    """A browser's request that is answered in the background."""

    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    title = models.TextField()
    created = models.DateTimeField(auto_now_add=True)
    received_at = models.DateTimeField()
    method = models.CharField(max_length=8)
    path = models.TextField()
    request = models.JSONField()
    upload = models.BinaryField()  # its files, end to end
    started = models.BooleanField(default=False)
    step = models.TextField(blank=True)
    done = models.PositiveIntegerField(default=0)
    total = models.PositiveIntegerField(default=0)
    status = models.PositiveSmallIntegerField(null=True)  # of the answer, once there is one
    headers = models.JSONField(default=dict)
    answer = models.BinaryField()
    said = models.JSONField(default=list)  # the level and text of its messages
    seen = models.BooleanField(default=False)

    def get_absolute_url(self) -> str:
        return f"{escape_uri_path(self.path)}?{TASK}={self.pk}"
