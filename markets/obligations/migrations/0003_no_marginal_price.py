from typing import Any

from django.db import migrations
from django.db.models import Exists, F, OuterRef, Q

from portal.fields import ExactField


def clear_stand_ins(apps: Any, _editor: Any) -> None:
    """Where no marginal price was set, mFRR-D stored the price paid, and a purchase beside an auction stored 0."""
    obligations = apps.get_model("obligations", "Obligation")._base_manager
    obligations.filter(product="mFRR-D", marginal_price=F("price")).exclude(article="50(3)").update(marginal_price=None)
    was_set = apps.get_model("capacity", "ZoneResult")._base_manager.filter(
        Q(price__gt=0) | Q(procured__gt=0) | Q(shortage__lt=F("demand")),
        clearing__current=True,
        clearing__auction__product=OuterRef("product"),
        **{name: OuterRef(name) for name in ("zone", "direction", "start")},
    )
    bought = Q(origin__startswith="special:") | Q(origin__startswith="extra:")
    obligations.filter(bought, ~Exists(was_set), marginal_price=0).update(marginal_price=None)


class Migration(migrations.Migration):
    dependencies = [("obligations", "0002_entry_start"), ("capacity", "0002_bid_day")]

    operations = [
        migrations.AlterField("obligation", "marginal_price", ExactField(places=2, null=True)),
        migrations.RunPython(clear_stand_ins),
    ]
