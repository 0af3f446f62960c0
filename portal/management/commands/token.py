from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from portal import clock, commands, tokens
from portal.access import actors_of
from portal.models import User


class Command(commands.Command):
    help = "Prints a new API token, to be sent as `Authorization: Token …`."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("user")
        parser.add_argument("--party", help="the code of the party to act for, where the user has several")

    def handle(self, *args: Any, **options: Any) -> None:
        site = commands.require_installation()
        user = User.objects.filter(username=options["user"], is_active=True).first()
        if user is None:
            raise CommandError(f"There is no user called {options['user']!r}.")
        actors = [actor for actor in actors_of(user) if options["party"] in (None, actor.party.code)]
        if not actors:
            raise CommandError(f"{user} does not act for {options['party'] or 'any party'}.")
        self.say(tokens.create(name="Command line", by=actors[0], at=clock.time_of(site)))
