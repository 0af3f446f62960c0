from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("prices", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="dayaheadprice",
            name="received_at",
            field=models.DateTimeField(null=True),
        ),
    ]
