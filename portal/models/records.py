"""What the portal writes down: the audit log, notices, mail, dated options, changed inputs and receipts."""

from typing import Any, NoReturn

from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.utils.translation import gettext_lazy as _

from portal.models.parties import Organisation, PartyOwned, User
from portal.rules.tsos import NORWAY


class Frozen(models.Model):
    """Written once. A mistake is mended by a new row."""

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise TypeError(f"a stored {type(self).__name__} cannot change")
        super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError(f"a stored {type(self).__name__} cannot be deleted")


class AuditEntry(Frozen, PartyOwned):
    """`party` is whom the entry concerns, and so who may read it."""

    at = models.DateTimeField(_("time"))
    code = models.CharField(_("code"), max_length=60)
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")  # none for the schedule
    employer = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")  # the user's own
    subject = models.CharField(max_length=80, blank=True, db_index=True)  # such as "capacity.bid:12"
    data = models.JSONField(default=dict, encoder=DjangoJSONEncoder)
    signature = models.CharField(max_length=64)
    seal = models.PositiveIntegerField(null=True)  # the number of its seal, set once

    class Meta:
        indexes = [
            models.Index(fields=["id"], condition=models.Q(seal=None), name="audit_unsealed"),
            models.Index(fields=["party", "id"], name="audit_newest"),
        ]


class AuditSeal(Frozen):
    number = models.PositiveIntegerField(primary_key=True)
    digest = models.CharField(max_length=64)

    def __str__(self) -> str:
        return f"{self.number}:{self.digest}"


class Alarm(models.Model):
    """For the staff of one TSO."""

    country = models.CharField(max_length=2)
    kind = models.CharField(max_length=30)
    key = models.CharField(max_length=120)
    at = models.DateTimeField(_("time"))
    count = models.PositiveIntegerField(_("times"), default=1)
    message = models.TextField()  # an untranslated template
    args = models.JSONField(default=dict)
    url = models.CharField(max_length=300)
    action = models.CharField(max_length=100, blank=True)  # untranslated
    provider = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    ended_at = models.DateTimeField(_("ended"), null=True)
    acknowledged_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")

    class Meta:
        indexes = [models.Index(fields=["ended_at", "kind", "key"], name="alarm_standing")]


class Notice(PartyOwned):
    at = models.DateTimeField(_("time"))
    kind = models.CharField(max_length=30, default="other")  # a code of `portal.messaging.kinds`
    message = models.TextField()  # an untranslated template
    args = models.JSONField(default=dict, encoder=DjangoJSONEncoder)
    article = models.CharField(max_length=30, blank=True)
    url = models.CharField(max_length=300, blank=True)
    number = models.BigIntegerField(null=True)  # its place in the party's feed, given when that is first read

    class Meta:
        indexes = [
            models.Index(fields=["party", "id"], name="notice_newest"),
            models.Index(fields=["party", "number"], name="notice_feed"),
        ]


class Mail(models.Model):
    """The outbox. It is written with the change that it tells of, so a mail server that is down loses nothing."""

    to = models.EmailField()
    subject = models.CharField(max_length=200)
    body = models.TextField()
    sent = models.BooleanField(default=False)
    country = models.CharField(max_length=2, default=NORWAY)  # the TSO whose staff see it if it fails
    failures = models.PositiveIntegerField(_("failures"), default=0)
    error = models.TextField(_("last error"), blank=True)
    retry_at = models.DateTimeField(null=True)  # in wall time
    set_aside = models.BooleanField(default=False)  # until staff have it tried again

    class Meta:
        indexes = [models.Index(fields=["id"], condition=models.Q(sent=False), name="mail_unsent")]


class OptionValue(Frozen):
    key = models.CharField(max_length=60, db_index=True)
    valid_from = models.DateField()
    value = models.CharField(max_length=200)


class InputChange(Frozen):
    """Something that a delivery day's settlement depends on has changed."""

    day = models.DateField(db_index=True)
    at = models.DateTimeField()
    what = models.CharField(max_length=200)  # an untranslated phrase that names no party


class StagedUpload(PartyOwned):
    """A table between its preview and its import."""

    kind = models.CharField(max_length=40)
    data = models.BinaryField()
    user = models.ForeignKey(User, models.CASCADE, related_name="+")


class Receipt(models.Model):
    """A form or a keyed API request that has been taken, with the answer that a repeat gets."""

    key = models.CharField(max_length=64, unique=True)
    content = models.CharField(max_length=64)
    at = models.DateTimeField(db_index=True)  # in wall time
    status = models.PositiveSmallIntegerField(null=True)  # none until it is answered
    answer = models.BinaryField(default=b"")
