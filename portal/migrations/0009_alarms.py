import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("portal", "0008_first_day"),
    ]

    operations = [
        migrations.CreateModel(
            name="Alarm",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("country", models.CharField(max_length=2)),
                ("kind", models.CharField(max_length=30)),
                ("key", models.CharField(max_length=120)),
                ("at", models.DateTimeField(verbose_name="time")),
                ("count", models.PositiveIntegerField(default=1, verbose_name="times")),
                ("message", models.TextField()),
                ("args", models.JSONField(default=dict)),
                ("url", models.CharField(max_length=300)),
                ("action", models.CharField(blank=True, max_length=100)),
                ("ended_at", models.DateTimeField(null=True, verbose_name="ended")),
                (
                    "acknowledged_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "provider",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="portal.organisation",
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["ended_at", "kind", "key"], name="alarm_standing")],
            },
        ),
    ]
