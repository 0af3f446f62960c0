"""The `likevekt` command."""

import io
import os
import sys
from importlib import import_module

# These commands, of these apps, need only the rules. Loading the site would take most of their time.
OFFLINE = {"read": "portal", "calc": "portal", "clear": "markets", "verify": "markets"}


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # JSON is UTF-8, whatever the locale
        sys.stdout.reconfigure(encoding="utf-8")
    if (name := "".join(sys.argv[1:2])) in OFFLINE:
        from django.conf import settings

        settings.configure(USE_I18N=False, LANGUAGE_CODE="en")
        import_module(f"{OFFLINE[name]}.management.commands.{name}").Command().run_from_argv(sys.argv)
        return
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
    from django.core.management import execute_from_command_line

    execute_from_command_line(sys.argv)
