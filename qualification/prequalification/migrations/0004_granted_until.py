from django.db import migrations, models

EXPIRY = ("Expires", "Expires, as it is provisional")


def fill(apps, schema_editor):
    """The letter has the end as decided. A log that departs from the profile supports nothing."""
    cases = apps.get_model("prequalification", "Prequalification")._base_manager
    for case in list(cases.values("pk", "letter", "test", "supported_mw", "valid_until")):
        ends = [value for name, value in case["letter"].get("facts", ()) if name in EXPIRY]
        test, supported_mw = case["test"], case["supported_mw"]
        if not test.pop("conforms", True):
            test["figures"].insert(1, ["Held, MW", str(supported_mw)])
            supported_mw = 0
        granted_until = ends[0] if ends else case["valid_until"]
        cases.filter(pk=case["pk"]).update(granted_until=granted_until, test=test, supported_mw=supported_mw)


class Migration(migrations.Migration):
    dependencies = [("prequalification", "0003_dispensation_case")]

    operations = [
        migrations.AddField("prequalification", "granted_until", models.DateField(null=True)),
        migrations.AddField("prequalification", "carried_over", models.BooleanField(default=False)),
        migrations.RunPython(fill, migrations.RunPython.noop),
    ]
