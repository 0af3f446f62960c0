import os
import signal
from contextlib import suppress
from importlib.util import find_spec
from typing import Any
from urllib.parse import urlsplit

from django.core.management import CommandError
from django.db import connection

from markets.documents.ecp import health
from markets.documents.ecp.desk import Desk
from markets.documents.ecp.rules import QUEUES, Queues
from portal.calendar import clock
from portal.management import base


def _setting(name: str, default: str = "") -> str:
    return os.environ.get(f"LIKEVEKT_ECP_{name}", "").strip() or default


def _url() -> str:
    """The message does not repeat it, since it holds a password."""
    with suppress(ValueError):
        url = urlsplit(_setting("URL"))
        if url.scheme in ("amqp", "amqps") and url.hostname and url.port != 0 and url.path in ("", "/"):
            return url.geturl()
    raise CommandError("Set LIKEVEKT_ECP_URL to the broker's address, such as amqps://user:password@host:5671.")


def _queues() -> Queues:
    if (usual := QUEUES.get(_setting("KIND", "ecp").lower())) is None:
        raise CommandError("LIKEVEKT_ECP_KIND must be ecp or edx.")
    status = tuple(_setting("STATUS").replace(",", " ").split()) or usual.status
    queues = usual._replace(
        inbox=_setting("INBOX", usual.inbox), outbox=_setting("OUTBOX", usual.outbox), status=status
    )
    if len({queues.inbox, queues.outbox, *status}) < 2 + len(status):
        raise CommandError("LIKEVEKT_ECP_INBOX, _OUTBOX and _STATUS must name different queues.")
    return queues


class Command(base.Command):
    help = "Joins the portal to an ECP endpoint or an EDX toolbox, at LIKEVEKT_ECP_URL."

    def handle(self, *args: Any, **options: Any) -> None:
        url, queues = _url(), _queues()
        if not find_spec("proton"):
            raise CommandError("This needs python-qpid-proton. Install Likevekt with its extra: pip install '.[ecp]'")
        from markets.documents.ecp import amqp

        base.require_secrets()
        base.require_installation()
        connection.close()
        desk = Desk(queues, _setting("SENDER_PROPERTY", "senderCode"))
        desk.start()
        self.say(f"Taking documents from {queues.inbox} at {urlsplit(url).hostname}, and sending to {queues.outbox}.")
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            amqp.keep_connected(url, desk)
        except KeyboardInterrupt:  # what is in hand was not accepted, so the broker gives it out again
            health.report("It was stopped", at=clock.now())
