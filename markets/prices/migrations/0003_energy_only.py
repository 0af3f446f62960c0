from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("prices", "0002_price_received")]

    operations = [
        migrations.AddField(model_name="border", name="energy_only", field=models.BooleanField(default=False)),
    ]
