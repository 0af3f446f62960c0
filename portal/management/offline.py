"""The base of commands that need no database. `portal.cli` starts them without loading the site."""

from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from django.core.management import BaseCommand, CommandError

from portal.rules.refusals import Refusal, Refused, gettext_noop
from portal.text.wording import describe

T = TypeVar("T")


class OfflineCommand(BaseCommand):
    """A refusal leaves as a message on standard error, never as a traceback."""

    requires_system_checks: Any = []

    def execute(self, *args: Any, **options: Any) -> str | None:
        try:
            return super().execute(*args, **options)
        except Refused as refused:
            raise CommandError("\n".join(map(describe, refused.refusals))) from None

    def say(self, text: str) -> None:
        self.stdout.write(text)
        self.stdout.flush()


def read_file(path: str | Path) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        message = gettext_noop("Cannot read %(path)s: %(cause)s")
        raise Refused(Refusal(message, {"path": path, "cause": error.strerror})) from None


def declared(kind: type[T], modules: Iterable[str]) -> list[T]:
    """The constants of this type in these modules of rules, which lie in the layers above."""
    return [one for name in modules for one in vars(import_module(name)).values() if isinstance(one, kind)]
