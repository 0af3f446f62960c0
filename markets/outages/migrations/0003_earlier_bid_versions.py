"""Gives the stored extra bids their ids, versions and states."""

from django.db import migrations


def fill(apps, editor):
    latest = {}
    for bid in apps.get_model("exceptions", "ExtraBid")._base_manager.select_related("group").order_by("pk"):
        earlier = latest.get((bid.call_id, bid.group_id))
        if earlier and earlier.ended_at == bid.received_at:
            earlier.state = "replaced"
            earlier.save(update_fields=["state"])
        bid.ref, bid.version = bid.group.code, earlier.version + 1 if earlier else 1
        bid.state = "withdrawn" if bid.ended_at else "standing"
        bid.save(update_fields=["ref", "version", "state"])
        latest[bid.call_id, bid.group_id] = bid


class Migration(migrations.Migration):
    dependencies = [("exceptions", "0002_bid_versions")]
    operations = [migrations.RunPython(fill)]
