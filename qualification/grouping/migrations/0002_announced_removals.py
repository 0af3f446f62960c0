from datetime import date

from django.db import migrations
from django.db.models import Max
from django.utils import timezone


def reopen(apps, schema_editor):
    """An object whose removal is only announced keeps its group and its approvals until then."""

    def rows(label):
        return apps.get_model(label)._base_manager

    today = timezone.localdate(rows("portal.Installation").values_list("market_time", flat=True).first())
    periods = rows("resources.ObjectPeriod")
    ending = periods.exclude(object__in=periods.filter(valid_until=None).values("object"))
    for unit, day in list(ending.values_list("object").annotate(end=Max("valid_until")).filter(end__gt=today)):
        assignments = rows("grouping.Assignment").filter(object=unit)
        if not assignments.exclude(valid_until__lte=day).exists():
            assignments.filter(valid_until=day).update(valid_until=None)
        about = rows("portal.AuditEntry").filter(subject=f"resources.regulatingobject:{unit}")
        notices = list(about.filter(code="object.reassessment"))
        for case in rows("prequalification.Prequalification").filter(object=unit, valid_until=day, state="approved"):
            noticed = [date.fromisoformat(notice.data["day"]) for notice in notices if notice.at >= case.decided_at]
            case.valid_until = min([case.granted_until, *noticed])
            case.reassess_on = day if case.cause == "equipment" else case.valid_until
            case.save(update_fields=["valid_until", "reassess_on"])


class Migration(migrations.Migration):
    dependencies = [
        ("grouping", "0001_initial"),
        ("portal", "0004_contact_and_staff_viewer"),
        ("prequalification", "0004_granted_until"),
    ]

    operations = [migrations.RunPython(reopen, migrations.RunPython.noop)]
