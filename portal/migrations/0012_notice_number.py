from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("portal", "0011_notice_kind"),
    ]

    operations = [
        migrations.AddField(
            model_name="notice",
            name="number",
            field=models.BigIntegerField(null=True),
        ),
        migrations.AddIndex(
            model_name="notice",
            index=models.Index(fields=["party", "number"], name="notice_feed"),
        ),
    ]
