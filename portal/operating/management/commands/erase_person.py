from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError
from django.db import transaction

from portal.accounts import erasure
from portal.calendar import clock
from portal.management import base
from portal.models import User


class Command(base.Command):
    help = "Erases a person's name, addresses and access for good. Without --yes, it only says what would go."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("user")
        parser.add_argument("--email", action="append", default=[], help="an earlier address of the same person")
        parser.add_argument("--last-admin", action="store_true", help="even if an organisation is left with no admin")
        parser.add_argument("--yes", action="store_true", help="do it")

    def handle(self, *args: Any, **options: Any) -> None:
        at = clock.time_of(base.require_installation())
        user = User.objects.filter(username=options["user"]).first()
        if user is None:
            raise CommandError(f"There is no user called {options['user']!r}.")
        with transaction.atomic():
            gone = erasure.erase(user=user, emails=options["email"], last_admin=options["last_admin"], at=at)
            transaction.set_rollback(not options["yes"])
        for what, count in (+gone).items():
            self.say(f"{what}: {count}")
        done = f"The account is now called “{user}”, and its tokens are revoked."
        self.say(done if options["yes"] else "Nothing was changed. Add --yes to erase these, and the account's name.")
