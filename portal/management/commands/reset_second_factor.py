from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from portal.accounts import second_factor
from portal.calendar import clock
from portal.management import base
from portal.models import User


class Command(base.Command):
    help = "Removes the second factor of someone who has lost both the app and the recovery codes."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("user")

    def handle(self, *args: Any, **options: Any) -> None:
        site = base.require_installation()
        user = User.objects.filter(username=options["user"]).first()
        if user is None:
            raise CommandError(f"There is no user called {options['user']!r}.")
        second_factor.reset(user=user, at=clock.time_of(site))
        self.say(f"{user} can sign in with the password, and set up a new second factor.")
