"""Numbers the versions of the energy bids that are stored already."""

from django.db import migrations

NUMBER = """
UPDATE activation_energybid SET version = numbered.n
FROM (SELECT id, ROW_NUMBER() OVER (PARTITION BY party_id, ref, start ORDER BY id) AS n FROM activation_energybid) AS numbered
WHERE activation_energybid.id = numbered.id AND numbered.n > 1
"""


class Migration(migrations.Migration):
    dependencies = [("activation", "0006_bid_versions")]
    operations = [migrations.RunSQL(NUMBER, migrations.RunSQL.noop)]
