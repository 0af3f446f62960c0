"""The state of the running installation. Leases are in wall time, since they watch processes and not the market."""

from django.db import models
from django.utils.translation import gettext_lazy as _


class Installation(models.Model):
    sandbox = models.BooleanField()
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
