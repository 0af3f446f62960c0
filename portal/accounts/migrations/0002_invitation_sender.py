import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

INVITERS = ("admin", "staff-admin")


def find_senders(apps, schema_editor):
    """The audit log knows who sent each. Those of someone who may no longer invite are withdrawn."""
    entries = apps.get_model("portal", "AuditEntry")._base_manager.filter(code="person.invited").order_by("pk")
    members = apps.get_model("portal", "Membership")._base_manager
    for invitation in list(apps.get_model("accounts", "Invitation")._base_manager.select_related("party")):
        sent = entries.filter(party=invitation.party_id, data__email=invitation.email).last()
        if sent is None or sent.user_id is None:
            continue
        as_admin = models.Q(party=invitation.party_id, role__in=INVITERS)
        as_staff = models.Q(party=invitation.party.tso_id, role="qualification")
        if members.filter(as_admin | as_staff, user=sent.user_id).exists():
            invitation.sender_id = sent.user_id
            invitation.save()
        else:
            invitation.delete()


class Migration(migrations.Migration):
    atomic = False  # PostgreSQL cannot index a table whose rows the same transaction has changed

    dependencies = [("accounts", "0001_initial"), ("portal", "0004_contact_and_staff_viewer")]

    operations = [
        migrations.AlterField("invitation", "expires", models.DateTimeField(null=True, verbose_name="expires")),
        migrations.AddField(
            "invitation",
            "sender",
            models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.RunPython(find_senders, migrations.RunPython.noop, atomic=True),
    ]
