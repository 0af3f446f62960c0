"""Gives the FCR bids that were removed their reason. Only an exclusion could remove one."""

from django.db import migrations


def fill(apps, editor):
    why = {"message": "Removed, since the provider was excluded from this market", "args": {}, "article": ""}
    apps.get_model("fcr", "Bid")._base_manager.filter(state="removed").update(removal=why)


class Migration(migrations.Migration):
    dependencies = [("fcr", "0002_bid_versions")]
    operations = [migrations.RunPython(fill)]
