"""Not even SQL turns a real installation into a sandbox. SQLite drops a trigger when it remakes the table."""

from django.db import migrations

REFUSAL = "a real installation stays real"
TRIGGER = "CREATE TRIGGER real_stays_real BEFORE UPDATE OF sandbox ON portal_installation FOR EACH ROW WHEN (NEW.sandbox AND NOT OLD.sandbox)"


def guard(apps, editor):
    if editor.connection.vendor == "postgresql":
        body = f"BEGIN RAISE integrity_constraint_violation USING MESSAGE = '{REFUSAL}'; END"
        editor.execute(f"CREATE FUNCTION real_stays_real() RETURNS trigger LANGUAGE plpgsql AS $$ {body} $$")
        editor.execute(f"{TRIGGER} EXECUTE FUNCTION real_stays_real()")
    else:
        editor.execute(f"{TRIGGER} BEGIN SELECT RAISE(ABORT, '{REFUSAL}'); END")


class Migration(migrations.Migration):
    dependencies = [("portal", "0001_initial")]
    operations = [migrations.RunPython(guard)]
