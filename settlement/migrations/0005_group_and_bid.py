from django.db import migrations, models

from portal.fields import ExactField


class Migration(migrations.Migration):
    dependencies = [("settlement", "0004_run_rules")]

    operations = [
        migrations.AddField("line", "station_group", models.TextField("station group", db_default="")),
        migrations.AddField("line", "bid", models.TextField("bid", db_default="")),
        migrations.AddField("line", "origin", models.TextField(db_default="")),
        migrations.CreateModel(
            "Earning",
            [
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("day", models.DateField()),
                ("monthly", models.BooleanField()),
                ("station_group", models.CharField(max_length=60)),
                ("product", models.CharField(max_length=40)),
                ("kind", models.CharField(max_length=20)),
                ("amount", ExactField(places=2)),
                (
                    "party",
                    models.ForeignKey("portal.organisation", models.PROTECT, related_name="+", verbose_name="party"),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=("day", "monthly", "party", "station_group", "product", "kind"), name="earning_once"
                    )
                ],
                "indexes": [models.Index(fields=["party", "monthly", "day"], name="earning_party")],
            },
        ),
    ]
