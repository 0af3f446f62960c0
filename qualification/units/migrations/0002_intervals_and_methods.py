from django.db import migrations, models

import portal.fields


class Migration(migrations.Migration):
    dependencies = [
        ("units", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="steptest",
            name="method_approved",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="steptest",
            name="min_mw",
            field=portal.fields.ExactField(null=True, places=1, verbose_name="lowest volume, MW"),
        ),
        migrations.AddField(
            model_name="steptest",
            name="own_method",
            field=models.TextField(blank=True, default=""),
        ),
    ]
