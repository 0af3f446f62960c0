from collections import defaultdict
from decimal import Decimal

from django.db import migrations, models


def _reach(borders, flows):
    room = defaultdict(Decimal, {(border["from"], border["to"]): Decimal(border["atc"]) for border in borders})
    for flow in flows:
        room[flow["from"], flow["to"]] -= Decimal(flow["mw"])
        room[flow["to"], flow["from"]] += Decimal(flow["mw"])
    found = {}
    for zone in sorted({a for (a, _b), mw in room.items() if mw > 0}):
        reached = [zone]
        for here in reached:
            reached += [b for (a, b), mw in room.items() if a == here and mw > 0 and b not in reached]
        found[zone] = sorted(reached[1:])
    return found


def derive_prices(apps, schema_editor):
    """The prices that runs stored now follow from their orders and price areas."""
    runs = apps.get_model("activation", "Run").objects
    for pk, borders, flows in list(runs.values_list("pk", "case__borders", "result__flows")):
        if reach := _reach(borders or [], flows or []):
            runs.filter(pk=pk).update(reach=reach)
    apps.get_model("activation", "RegulatedPrice").objects.filter(judgement="").delete()


class Migration(migrations.Migration):
    dependencies = [("activation", "0003_mark_telephoned")]

    operations = [
        migrations.AddField(model_name="run", name="need_missing", field=models.BooleanField(default=False)),
        migrations.AddField(model_name="run", name="reach", field=models.JSONField(default=dict)),
        migrations.RunPython(derive_prices),
    ]
