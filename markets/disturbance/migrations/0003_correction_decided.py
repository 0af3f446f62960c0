from typing import Any

from django.db import migrations, models


def keep_as_approved(apps: Any, _editor: Any) -> None:
    """They took effect as they were made. What each claimed is what the next one replaced, or the order has now."""
    corrections = apps.get_model("disturbance", "Correction")._base_manager
    claimed: dict[int, tuple[Any, Any]] = {}
    for row in corrections.select_related("order").order_by("-pk"):
        start, end = claimed.get(row.order_id, (row.order.start, row.order.end))
        corrections.filter(pk=row.pk).update(start=start, end=end, state="approved")
        claimed[row.order_id] = row.old_start, row.old_end


STATES = [
    ("waiting", "Waits for staff"),
    ("measured", "Counts as far as measured"),
    ("approved", "Approved"),
    ("refused", "Refused"),
    ("replaced", "Replaced"),
]


class Migration(migrations.Migration):
    dependencies = [("disturbance", "0002_evaluation")]

    operations = [
        migrations.AddField("correction", "start", models.DateTimeField(null=True)),
        migrations.AddField("correction", "end", models.DateTimeField(null=True)),
        migrations.AddField("correction", "state", models.CharField(choices=STATES, default="waiting", max_length=10)),
        migrations.AddField("correction", "decision", models.TextField(blank=True)),
        migrations.RunPython(keep_as_approved),
        migrations.AlterField("correction", "start", models.DateTimeField()),
        migrations.AlterField("correction", "end", models.DateTimeField()),
    ]
