from django.db import migrations, models

# The notices that are looked up again, by how their sentences began.
BEGINNINGS = {
    "auction-late": "The result of the %(product)s auction for %(day)s was due",
    "warning-overdue": "The deadline of warning %(number)s",
    "weekly-report": "The settlement report for %(week)s",
    "daily-report": "FCR capacity on %(day)s comes to",
    "invoice-basis": "The invoice basis for %(month)s is final",
    "joined": "%(user)s joined as",
}


def give_kinds(apps, schema_editor):
    notices = apps.get_model("portal", "Notice")._base_manager
    for kind, beginning in BEGINNINGS.items():
        notices.filter(message__startswith=beginning).update(kind=kind)


class Migration(migrations.Migration):
    dependencies = [("portal", "0010_installation_first_day")]

    operations = [
        migrations.AddField("notice", "kind", models.CharField(default="other", max_length=30)),
        migrations.RunPython(give_kinds),
    ]
