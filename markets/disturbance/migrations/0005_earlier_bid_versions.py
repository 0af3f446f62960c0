"""Numbers the versions of the stored tender bids, and keeps a removal's reason where the other markets do."""

from django.db import migrations

NUMBER = """
UPDATE disturbance_tenderbid SET version = numbered.n
FROM (SELECT id, ROW_NUMBER() OVER (PARTITION BY party_id, tender_id, ref ORDER BY id) AS n FROM disturbance_tenderbid) AS numbered
WHERE disturbance_tenderbid.id = numbered.id AND numbered.n > 1
"""


def move_reasons(apps, editor):
    for bid in apps.get_model("disturbance", "TenderBid")._base_manager.filter(state="removed", reason__isnull=False):
        bid.removal, bid.reason = dict(zip(("message", "args", "article"), bid.reason, strict=True)), None
        bid.save(update_fields=["removal", "reason"])


class Migration(migrations.Migration):
    dependencies = [("disturbance", "0004_bid_versions")]
    operations = [migrations.RunSQL(NUMBER, migrations.RunSQL.noop), migrations.RunPython(move_reasons)]
