import os
from argparse import ArgumentParser
from getpass import getpass
from typing import Any

from allauth.account.models import EmailAddress
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.core.management import CommandError
from django.db import transaction
from django.utils import timezone

from portal import commands
from portal.access import STAFF
from portal.models import Installation, Membership, Organisation, User


class Command(commands.Command):
    help = "Creates a real installation with its TSO and first staff user. Reads LIKEVEKT_PASSWORD, or asks."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--tso", required=True, help="the TSO's name")
        parser.add_argument("--code", required=True, help="the TSO's EIC or GLN")
        parser.add_argument("--user", required=True, help="the first staff user's name")
        parser.add_argument("--email", required=True)

    def handle(self, *args: Any, **options: Any) -> None:
        if commands.existing_installation():
            raise CommandError("There is an installation here already.")
        commands.migrate()
        tso = Organisation(name=options["tso"], code=options["code"])
        user = User(username=options["user"], email=options["email"])
        try:
            password = os.environ.get("LIKEVEKT_PASSWORD") or getpass()
            validate_password(password, user)
            user.set_password(password)
            tso.full_clean()
            user.full_clean(exclude=["notices_seen"])
        except EOFError:
            raise CommandError("No password was given.") from None
        except ValidationError as error:
            raise CommandError(" ".join(error.messages)) from None
        with transaction.atomic():
            Installation.objects.create(pk=1, sandbox=False, planned_until=timezone.now())
            tso.save()
            user.save()
            # Whoever runs this holds the database, and there may be no mail server yet to confirm it with.
            EmailAddress.objects.create(user=user, email=user.email.lower(), primary=True, verified=True)
            Membership.objects.bulk_create(Membership(user=user, party=tso, role=role) for role in STAFF)
        self.say(f"Created {tso} with the staff user {user}. Start it with `likevekt serve`.")
