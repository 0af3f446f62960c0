from typing import Any

from django.db import migrations, models


def copy_starts(apps: Any, _editor: Any) -> None:
    obligation = apps.get_model("obligations", "Obligation")._base_manager.filter(pk=models.OuterRef("obligation"))
    apps.get_model("obligations", "Entry")._base_manager.update(start=models.Subquery(obligation.values("start")))


class Migration(migrations.Migration):
    dependencies = [("obligations", "0001_initial")]

    operations = [
        migrations.AddField("entry", "start", models.DateTimeField(null=True)),
        migrations.RunPython(copy_starts, migrations.RunPython.noop),
        migrations.AlterField("entry", "start", models.DateTimeField()),
        migrations.AddIndex("entry", models.Index(fields=["party", "start"], name="entry_party_start")),
    ]
