"""Master data has validity periods: a change ends one row and starts another, so past days stay as they were."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.fields import ExactField
from portal.models import Organisation, PartyOwned, User
from qualification.models import Dated, GroupKind


class RegulatingObject(PartyOwned):
    name = models.CharField(_("regulating object"), max_length=120)
    flexible = models.BooleanField(_("flexibility group"), default=False)
    # What a flexibility group with spare resources is to be prequalified for.
    limit_mw = ExactField(places=3, null=True)
    # Set by staff. The grid limits transmission between objects in different sections (Art. 8(2)(d)).
    grid_section = models.CharField(_("grid section"), max_length=60, blank=True)
    assign_by = models.DateField(_("deadline"))  # while it has no station group (Art. 8(4))

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["party", "name"], name="object_name_once")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("object", args=[self.pk])


class ObjectPeriod(PartyOwned, Dated):
    """The sum of an object's resources. A removed object has no period without an end."""

    object = models.ForeignKey(RegulatingObject, models.PROTECT, related_name="periods")
    zone = models.CharField(_("zone"), max_length=3)
    brp = models.ForeignKey(Organisation, models.PROTECT, related_name="+", verbose_name=_("BRP"))
    kind = models.CharField(_("kind"), max_length=20, choices=GroupKind)
    technology = models.CharField(_("technology"), max_length=20, blank=True)
    up_mw = ExactField(places=3)
    down_mw = ExactField(places=3)
    points = models.PositiveIntegerField(_("metering points"))
    areas = models.JSONField(default=dict)  # grid area: MW up and down, as decimal strings

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["object"], condition=models.Q(valid_until=None), name="one_newest_period")
        ]


class MeteringPoint(PartyOwned, Dated):
    """`party` is the point's one BSP (Art. 8a(2)(d)), and `brp` its one BRP (Art. 88(1))."""

    code = models.CharField(_("metering point"), max_length=18)
    zone = models.CharField(_("zone"), max_length=3)
    brp = models.ForeignKey(Organisation, models.PROTECT, related_name="+", verbose_name=_("BRP"))
    grid_area = models.CharField(_("grid area"), max_length=60, blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["code", "valid_from"], name="point_period_once"),
            models.UniqueConstraint(
                fields=["code"], condition=models.Q(valid_until=None), name="one_holder_of_a_point"
            ),
        ]

    def __str__(self) -> str:
        return self.code


class Resource(PartyOwned):
    """Valid while its `point` is. Without an object, it waits to be packed into a flexibility group."""

    point = models.ForeignKey(MeteringPoint, models.CASCADE, related_name="resources")
    object = models.ForeignKey(RegulatingObject, models.PROTECT, null=True, related_name="resources")
    name = models.CharField(_("name"), max_length=100)
    kind = models.CharField(_("kind"), max_length=20)
    technology = models.CharField(_("technology"), max_length=20)
    up_mw = ExactField(places=3)
    down_mw = ExactField(places=3)

    class Meta:
        constraints = [
            models.CheckConstraint(condition=models.Q(up_mw__gte=0, down_mw__gte=0), name="resource_not_negative")
        ]


class Agreement(PartyOwned):
    """A provider's agreement with another party that is the BRP of its metering points (Art. 6(2)(g)-(h))."""

    class State(models.TextChoices):
        ASKED = "asked", _("Awaits the BRP")
        CONFIRMED = "confirmed", _("Confirmed")
        DECLINED = "declined", _("Declined")

    brp = models.ForeignKey(Organisation, models.PROTECT, related_name="+", verbose_name=_("BRP"))
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.ASKED)
    at = models.DateTimeField(_("since"))

    class Meta:
        constraints = [models.UniqueConstraint(fields=["party", "brp"], name="agreement_once")]


class VolumeCap(Dated):
    """A published limit on the prequalified volume of flexibility groups, in each direction (Art. 8a(3))."""

    tso = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    zone = models.CharField(_("zone"), max_length=3)
    part = models.CharField(_("part of the zone"), max_length=60, blank=True)
    grid_areas = models.JSONField(default=list)  # those of the part
    mw = ExactField(places=3)
    assessment = models.TextField(_("how it was arrived at"))

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["zone", "part"], condition=models.Q(valid_until=None), name="one_cap")
        ]


class Upload(PartyOwned):
    """A table of resources that is worked through in the background."""

    class Stage(models.TextChoices):
        WAITING = "waiting", _("Waiting")
        READING = "reading", _("Reading the file")
        CHECKING = "checking", _("Checking and storing the rows")
        STORED = "stored", _("Stored")
        REFUSED = "refused", _("Refused: nothing was stored")

    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField()
    name = models.CharField(max_length=150)
    data = models.BinaryField()  # emptied at the end
    stage = models.CharField(max_length=10, choices=Stage, default=Stage.WAITING)
    rows = models.PositiveIntegerField(default=0)
    summary = models.TextField(blank=True)
    remarks = models.JSONField(default=list)  # the faults, or the warnings of a stored table

    @property
    def finished(self) -> bool:
        return self.stage in (self.Stage.STORED, self.Stage.REFUSED)
