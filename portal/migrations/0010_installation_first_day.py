from datetime import date, timedelta
from zoneinfo import ZoneInfo

from django.db import migrations, models


def find_first_day(apps, schema_editor):
    """The first night settled the day before it."""
    nights = apps.get_model("portal", "Job").objects.filter(duty="settlement.day").order_by("due_at")
    night = nights.values_list("due_at", flat=True).first()
    for site in apps.get_model("portal", "Installation").objects.all():
        day = (night or site.planned_until).astimezone(ZoneInfo("Europe/Oslo")).date()
        site.first_day = day - timedelta(days=1) if night else day
        site.save()


class Migration(migrations.Migration):
    dependencies = [("portal", "0009_alarms")]

    operations = [
        migrations.AddField("installation", "first_day", models.DateField(default=date.min), preserve_default=False),
        migrations.RunPython(find_first_day),
    ]
