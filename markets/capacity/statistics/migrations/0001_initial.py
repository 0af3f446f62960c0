import django.db.models.deletion
from django.db import migrations, models

import portal.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("capacity", "0003_bid_versions"),
        ("portal", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="BidDay",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("day", models.DateField()),
                ("zone", models.CharField(max_length=3)),
                ("direction", models.CharField(max_length=4)),
                ("offered", portal.fields.ExactField(places=1)),
                ("accepted", portal.fields.ExactField(places=1)),
                (
                    "clearing",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="capacity.clearing"
                    ),
                ),
                (
                    "party",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="portal.organisation",
                        verbose_name="party",
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["party", "zone", "direction", "day"], name="bid_day_place")],
                "constraints": [
                    models.UniqueConstraint(fields=("clearing", "party", "zone", "direction"), name="bid_day_once")
                ],
            },
        ),
        migrations.CreateModel(
            name="PriceDay",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("day", models.DateField()),
                ("zone", models.CharField(max_length=3)),
                ("direction", models.CharField(max_length=4)),
                ("prices", models.JSONField()),
                (
                    "clearing",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="capacity.clearing"
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["zone", "direction", "day"], name="price_day_place")],
                "constraints": [
                    models.UniqueConstraint(fields=("clearing", "zone", "direction"), name="price_day_once")
                ],
            },
        ),
    ]
