from django.db import migrations, models

import settlement.models


class Migration(migrations.Migration):
    dependencies = [("settlement", "0003_line_day_start")]

    operations = [
        migrations.AddField("run", "rules", models.PositiveSmallIntegerField(default=1)),
        migrations.AlterField(
            "run", "rules", models.PositiveSmallIntegerField(default=settlement.models.current_rules)
        ),
    ]
