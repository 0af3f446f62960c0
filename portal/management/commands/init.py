import os
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from getpass import getpass
from typing import Any

from allauth.account.models import EmailAddress
from django import forms
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.core.management import CommandError
from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from stdnum import ean
from stdnum.eu import eic

from portal.access import STAFF
from portal.management import base
from portal.models import Installation, Membership, Organisation, User
from portal.rules.markettime import day_of
from portal.rules.tsos import BOTH, NORWAY


def _check_code(code: str) -> None:
    scheme = {13: ean, 16: eic}.get(len(code))
    if not (scheme and code.isascii() and scheme.is_valid(code)):
        raise ValidationError("This is neither a GLN nor an EIC, or its check digit is wrong.")


def _faults(tso: Organisation, user: User, password: str) -> Iterator[str]:
    checks: dict[str, Callable[[], object]] = {
        "--tso": lambda: Organisation._meta.get_field("name").clean(tso.name, tso),
        "--code": lambda: _check_code(tso.code),
        "--user": lambda: User._meta.get_field("username").clean(user.username, user),
        "--email": lambda: forms.EmailField(max_length=254).clean(user.email),
        "password": lambda: validate_password(password, user),
    }
    for name, check in checks.items():
        try:
            check()
        except ValidationError as error:
            yield f"{name}: {' '.join(error.messages)}"
    if Organisation.objects.filter(code=tso.code).exists():
        yield "--code: Another party has this code."
    if User.objects.filter(Q(username=user.username) | Q(email=user.email)).exists():
        yield "--user: There is a user with this name or e-mail address already."


class Command(base.Command):
    help = "Creates a real installation with its TSO and first staff user. Reads LIKEVEKT_PASSWORD, or asks."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--tso", required=True, help="the TSO's name")
        parser.add_argument("--code", required=True, help="the TSO's EIC or GLN")
        parser.add_argument("--user", required=True, help="the first staff user's name")
        parser.add_argument("--email", required=True)
        parser.add_argument("--country", choices=BOTH, default=NORWAY, help="SE adds the TSO that runs FCR")

    def handle(self, *args: Any, **options: Any) -> None:
        base.require_secrets()
        first = options["country"] == NORWAY
        if not first:
            base.require_installation()
        elif base.existing_installation():
            raise CommandError("There is an installation here already.")
        base.migrate()
        if Organisation.objects.filter(tso=None, country=options["country"]).exists():
            raise CommandError("This installation has a TSO for that country already.")
        tso = Organisation(name=options["tso"], code=options["code"], country=options["country"])
        user = User(username=options["user"], email=options["email"].strip().lower())
        try:
            password = os.environ.get("LIKEVEKT_PASSWORD") or getpass()
        except EOFError:
            raise CommandError("No password was given.") from None
        if faults := list(_faults(tso, user, password)):
            raise CommandError("\n".join(faults))
        user.set_password(password)
        with transaction.atomic():
            if first:
                now = timezone.now()
                Installation.objects.create(pk=1, sandbox=False, first_day=day_of(now), planned_until=now)
            tso.save()
            user.save()
            # Whoever runs this holds the database, and there may be no mail server yet to confirm it with.
            EmailAddress.objects.create(user=user, email=user.email, primary=True, verified=True)
            Membership.objects.bulk_create(Membership(user=user, party=tso, role=role) for role in STAFF)
        self.say(f"Created {tso} with the staff user {user}.")
        self.say("Start it with `likevekt serve`, sign in, and set up a second factor.")
        self.check_mail()
