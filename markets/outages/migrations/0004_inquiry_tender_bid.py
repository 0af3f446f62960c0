import django.db.models.deletion
from django.db import migrations, models


def from_addresses(apps, schema_editor):
    inquiries = apps.get_model("exceptions", "Inquiry").objects
    for pk, url in inquiries.filter(market="tender").values_list("pk", "bid_url"):
        inquiries.filter(pk=pk).update(tender_bid=int(url.split("/")[-2]))


class Migration(migrations.Migration):
    dependencies = [
        ("disturbance", "0005_earlier_bid_versions"),
        ("exceptions", "0003_earlier_bid_versions"),
    ]

    operations = [
        migrations.AddField(
            model_name="inquiry",
            name="tender_bid",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="disturbance.tenderbid"
            ),
        ),
        migrations.RunPython(from_addresses, migrations.RunPython.noop),
    ]
