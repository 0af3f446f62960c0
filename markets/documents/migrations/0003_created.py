import zlib
from datetime import datetime

from django.db import migrations, models
from lxml import etree


def read_times(apps, schema_editor):
    accepted = apps.get_model("documents", "Message")._base_manager.filter(
        kind__in=["energy-bids", "capacity-bids"], state="accepted"
    )
    parser = etree.XMLParser(resolve_entities=False, remove_comments=True, remove_pis=True)
    for pk in list(accepted.values_list("pk", flat=True)):
        data = zlib.decompress(accepted.values_list("packed", flat=True).get(pk=pk))
        if (declaration := data.find(b"<?xml", 0, 1024)) > 0:  # blank lines may stand above it
            data = data[declaration:]
        created = etree.fromstring(data, parser).findtext("{*}createdDateTime")
        accepted.filter(pk=pk).update(created=datetime.fromisoformat(created.strip()[:60]))


class Migration(migrations.Migration):
    dependencies = [("documents", "0002_newest_of_a_party")]

    operations = [
        migrations.AddField(model_name="message", name="created", field=models.DateTimeField(null=True)),
        migrations.AddIndex(
            model_name="message",
            index=models.Index(
                condition=models.Q(("created__isnull", False)), fields=["party", "created"], name="message_created"
            ),
        ),
        migrations.RunPython(read_times, migrations.RunPython.noop),
    ]
