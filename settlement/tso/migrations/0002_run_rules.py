from django.db import migrations, models

import settlement.models


class Migration(migrations.Migration):
    dependencies = [("tso", "0001_initial")]

    operations = [
        migrations.AddField("run", "rules", models.PositiveSmallIntegerField(default=1)),
        migrations.AlterField(
            "run", "rules", models.PositiveSmallIntegerField(default=settlement.models.current_rules)
        ),
    ]
