from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from portal.access import actors_of
from portal.accounts import tokens
from portal.calendar import clock
from portal.management import base
from portal.models import Token, User


class Command(base.Command):
    help = "Prints a new API token, to be sent as `Authorization: Token …`."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("user")
        parser.add_argument("--party", help="the code of the party to act for, where the user has several")
        parser.add_argument("--scope", choices=Token.Scope.values, default=Token.Scope.ALL)
        days = range(1, tokens.MOST_DAYS + 1)
        parser.add_argument(
            "--days", type=int, choices=days, default=tokens.USUAL_DAYS, metavar="N", help="until it expires"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        site = base.require_installation()
        user = User.objects.filter(username=options["user"], is_active=True).first()
        if user is None:
            raise CommandError(f"There is no user called {options['user']!r}.")
        actors = [actor for actor in actors_of(user) if options["party"] in (None, actor.party.code)]
        if not actors:
            raise CommandError(f"{user} does not act for {options['party'] or 'any party'}.")
        limits = {"scope": options["scope"], "days": options["days"]}
        self.say(tokens.create(name="Command line", by=actors[0], at=clock.time_of(site), **limits))
