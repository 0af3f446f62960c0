from django.db import models


class Gap(models.Model):
    """A stretch without an input that staff have been told of, so that they are told once."""

    kind = models.CharField(max_length=30)
    zone = models.CharField(max_length=3, blank=True)
    late = models.BooleanField()  # the alarm after the deadline, and not the warning before it
    start = models.DateTimeField()
    end = models.DateTimeField()

    class Meta:
        indexes = [models.Index(fields=["kind", "end"], name="gap_recent")]


class Fetch(models.Model):
    """The one row says how the last call to ENTSO-E went."""

    at = models.DateTimeField()
    outcome = models.CharField(max_length=20)
    detail = models.CharField(max_length=300, blank=True)


class Late(models.Model):
    """An input that was late when it was last looked at, which is at each deadline and after each import."""

    kind = models.CharField(max_length=30, unique=True)
