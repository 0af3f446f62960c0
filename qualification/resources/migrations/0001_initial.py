import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import portal.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("portal", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="MeteringPoint",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("valid_from", models.DateField(verbose_name="from")),
                ("valid_until", models.DateField(blank=True, null=True, verbose_name="until")),
                ("code", models.CharField(max_length=18, verbose_name="metering point")),
                ("zone", models.CharField(max_length=3, verbose_name="zone")),
                ("grid_area", models.CharField(blank=True, max_length=60, verbose_name="grid area")),
                (
                    "brp",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="portal.organisation",
                        verbose_name="BRP",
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
        ),
        migrations.CreateModel(
            name="RegulatingObject",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=120, verbose_name="regulating object")),
                ("flexible", models.BooleanField(default=False, verbose_name="flexibility group")),
                ("limit_mw", portal.fields.ExactField(null=True, places=3)),
                ("grid_section", models.CharField(blank=True, max_length=60, verbose_name="grid section")),
                ("assign_by", models.DateField(verbose_name="deadline")),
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
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="ObjectPeriod",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("valid_from", models.DateField(verbose_name="from")),
                ("valid_until", models.DateField(blank=True, null=True, verbose_name="until")),
                ("zone", models.CharField(max_length=3, verbose_name="zone")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("production", "production"),
                            ("consumption", "consumption"),
                            ("storage", "storage"),
                            ("flexibility", "flexibility groups"),
                        ],
                        max_length=20,
                        verbose_name="kind",
                    ),
                ),
                ("technology", models.CharField(blank=True, max_length=20, verbose_name="technology")),
                ("up_mw", portal.fields.ExactField(places=3)),
                ("down_mw", portal.fields.ExactField(places=3)),
                ("points", models.PositiveIntegerField(verbose_name="metering points")),
                ("areas", models.JSONField(default=dict)),
                (
                    "brp",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="portal.organisation",
                        verbose_name="BRP",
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
                (
                    "object",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="periods",
                        to="resources.regulatingobject",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Resource",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=100, verbose_name="name")),
                ("kind", models.CharField(max_length=20, verbose_name="kind")),
                ("technology", models.CharField(max_length=20, verbose_name="technology")),
                ("up_mw", portal.fields.ExactField(places=3)),
                ("down_mw", portal.fields.ExactField(places=3)),
                (
                    "object",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="resources",
                        to="resources.regulatingobject",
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
                (
                    "point",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="resources",
                        to="resources.meteringpoint",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Upload",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("at", models.DateTimeField()),
                ("name", models.CharField(max_length=150)),
                ("data", models.BinaryField()),
                (
                    "stage",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("reading", "Reading the file"),
                            ("checking", "Checking and storing the rows"),
                            ("stored", "Stored"),
                            ("refused", "Refused: nothing was stored"),
                        ],
                        default="waiting",
                        max_length=10,
                    ),
                ),
                ("rows", models.PositiveIntegerField(default=0)),
                ("summary", models.TextField(blank=True)),
                ("remarks", models.JSONField(default=list)),
                (
                    "party",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="portal.organisation",
                        verbose_name="party",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="VolumeCap",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("valid_from", models.DateField(verbose_name="from")),
                ("valid_until", models.DateField(blank=True, null=True, verbose_name="until")),
                ("zone", models.CharField(max_length=3, verbose_name="zone")),
                ("part", models.CharField(blank=True, max_length=60, verbose_name="part of the zone")),
                ("grid_areas", models.JSONField(default=list)),
                ("mw", portal.fields.ExactField(places=3)),
                ("assessment", models.TextField(verbose_name="how it was arrived at")),
                (
                    "tso",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="portal.organisation"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Agreement",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "state",
                    models.CharField(
                        choices=[("asked", "Awaits the BRP"), ("confirmed", "Confirmed"), ("declined", "Declined")],
                        default="asked",
                        max_length=10,
                        verbose_name="state",
                    ),
                ),
                ("at", models.DateTimeField(verbose_name="since")),
                (
                    "brp",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="portal.organisation",
                        verbose_name="BRP",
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
                "constraints": [models.UniqueConstraint(fields=("party", "brp"), name="agreement_once")],
            },
        ),
        migrations.AddConstraint(
            model_name="meteringpoint",
            constraint=models.UniqueConstraint(fields=("code", "valid_from"), name="point_period_once"),
        ),
        migrations.AddConstraint(
            model_name="meteringpoint",
            constraint=models.UniqueConstraint(
                condition=models.Q(("valid_until", None)), fields=("code",), name="one_holder_of_a_point"
            ),
        ),
        migrations.AddConstraint(
            model_name="regulatingobject",
            constraint=models.UniqueConstraint(fields=("party", "name"), name="object_name_once"),
        ),
        migrations.AddConstraint(
            model_name="objectperiod",
            constraint=models.UniqueConstraint(
                condition=models.Q(("valid_until", None)), fields=("object",), name="one_newest_period"
            ),
        ),
        migrations.AddConstraint(
            model_name="resource",
            constraint=models.CheckConstraint(
                condition=models.Q(("down_mw__gte", 0), ("up_mw__gte", 0)), name="resource_not_negative"
            ),
        ),
        migrations.AddConstraint(
            model_name="volumecap",
            constraint=models.UniqueConstraint(
                condition=models.Q(("valid_until", None)), fields=("zone", "part"), name="one_cap"
            ),
        ),
    ]
