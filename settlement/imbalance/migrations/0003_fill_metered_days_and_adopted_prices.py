from zoneinfo import ZoneInfo

from django.db import migrations

LEGAL = ZoneInfo("Europe/Oslo")


def note_metered_days(apps, schema_editor):
    metering, metered_day = (apps.get_model("imbalance", name) for name in ("Metering", "MeteredDay"))
    rows = metering._base_manager.filter(mwh__gt=0).values_list("party", "zone", "type", "start")
    came = {(*series, start.astimezone(LEGAL).date()) for *series, start in rows.iterator(10_000)}
    metered_day._base_manager.bulk_create(
        (metered_day(party_id=party, zone=zone, type=kind, day=day) for party, zone, kind, day in sorted(came)), 5000
    )


def adopt_what_was_settled(apps, schema_editor):
    """An imported price was settled unless a dated setting said no. Those days keep their amounts."""
    published, adopted = (apps.get_model("imbalance", name) for name in ("PublishedPrice", "AdoptedPrice"))
    values = apps.get_model("portal", "OptionValue").objects.filter(key="imbalance.use_published")
    settings = list(values.order_by("-valid_from", "-pk").values_list("valid_from", "value"))

    def was_settled(start):
        day = start.astimezone(LEGAL).date()
        return next((value for since, value in settings if since <= day), "True") == "True"

    rows = published.objects.values("zone", "start", "price", "direction")
    adopted.objects.bulk_create((adopted(**row) for row in rows if was_settled(row["start"])), 5000)


class Migration(migrations.Migration):
    dependencies = [("imbalance", "0002_expected_metering_and_adopted_prices")]

    operations = [migrations.RunPython(note_metered_days), migrations.RunPython(adopt_what_was_settled)]
