import django.db.models.deletion
from django.db import migrations, models

import portal.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("cases", "0001_initial"),
        ("portal", "0001_initial"),
        ("resources", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Dispensation",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("product", models.CharField(max_length=12, verbose_name="product")),
                ("article", models.CharField(max_length=20)),
                ("reason", models.TextField(verbose_name="reason")),
                ("valid_from", models.DateField(verbose_name="from")),
                ("valid_until", models.DateField(verbose_name="until")),
                (
                    "object",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="dispensations",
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
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Prequalification",
            fields=[
                (
                    "case_ptr",
                    models.OneToOneField(
                        auto_created=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        parent_link=True,
                        primary_key=True,
                        serialize=False,
                        to="cases.case",
                    ),
                ),
                ("product", models.CharField(max_length=12, verbose_name="product")),
                ("direction", models.CharField(max_length=4, verbose_name="direction")),
                ("asked_mw", portal.fields.ExactField(places=3)),
                ("description", models.TextField(blank=True)),
                ("supported_mw", portal.fields.ExactField(null=True, places=3)),
                ("test", models.JSONField(default=dict)),
                ("mw", portal.fields.ExactField(null=True, places=3)),
                ("provisional_until", models.DateField(null=True)),
                ("valid_from", models.DateField(null=True, verbose_name="from")),
                ("valid_until", models.DateField(null=True, verbose_name="until")),
                ("reassess_on", models.DateField(null=True, verbose_name="reassessment due")),
                (
                    "cause",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("age", "An approval holds for five years"),
                            ("provisional", "The approval is provisional"),
                            ("dispensation", "The dispensation ends"),
                            ("equipment", "Equipment has changed"),
                            ("notice", "The TSO has given notice"),
                        ],
                        max_length=20,
                        verbose_name="because",
                    ),
                ),
                (
                    "object",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="prequalifications",
                        to="resources.regulatingobject",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
            bases=("cases.case",),
        ),
    ]
