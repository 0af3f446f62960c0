"""Joins the folders of an ECP or EDX endpoint to a provider's mailbox in the portal."""

import json
import os
import time
from argparse import ArgumentParser
from contextlib import suppress
from email.message import Message
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlencode, urlsplit
from urllib.request import HTTPRedirectHandler, Request, build_opener

from django.core.management import CommandError

from markets.documents.rules.reading import read_document
from portal.management import base

TIMEOUT_S = 60
# A file that is younger may still be being written.
SETTLED_S = 1
HOPELESS = (400, 401, 403)  # no retry mends the token or the mandate
REFUSED = (400, 413)  # too large, or a faulty acknowledgement; any other document is acknowledged


class _NoRedirects(HTTPRedirectHandler):
    """The token goes to the address that was given, and nowhere else."""

    def redirect_request(self, *args: Any, **kwargs: Any) -> None:
        return None


class Command(base.OfflineCommand):
    help = "Posts the XML files in one folder, and fetches your mailbox into another. The token is LIKEVEKT_TOKEN."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("url", help="the portal's address, such as https://portal.example")
        parser.add_argument("--send", required=True, type=Path, help="files here are posted, then moved to sent/ in it")
        parser.add_argument("--receive", required=True, type=Path, help="acknowledgements and orders are written here")
        parser.add_argument("--party", default="", help="for an agent: the code of the provider whose mailbox it is")
        parser.add_argument("--once", action="store_true", help="make one round, and not one every two seconds")

    def handle(self, *args: Any, **options: Any) -> None:
        self.url, self.token = options["url"].rstrip("/"), os.environ.get("LIKEVEKT_TOKEN", "").strip()
        send, receive, once = options["send"], options["receive"], options["once"]
        self.query = f"?{urlencode({'party': options['party']})}" if options["party"] else ""
        if not self.url.startswith(("http://", "https://")):
            raise CommandError("The portal's address must begin with https:// or http://.")
        if not (self.token.isascii() and self.token.isprintable() and self.token):
            raise CommandError("Set LIKEVEKT_TOKEN to an API token.")
        if missing := [str(folder) for folder in (send, receive) if not folder.is_dir()]:
            raise CommandError(f"There is no folder {missing[0]}.")
        if send.resolve() == receive.resolve():
            raise CommandError("--send and --receive must be different folders.")
        while True:
            try:
                self.fetch(receive)  # first, since an order has two minutes
                self.post(send, receive, wait=not once)
            except (OSError, HTTPException, ValueError) as error:
                if once or (isinstance(error, HTTPError) and error.code in HOPELESS):
                    raise CommandError(f"The exchange with {self.url} failed: {cause(error)}") from None
                self.stderr.write(f"{cause(error)}; trying again")
            if once:
                return
            time.sleep(2)

    def call(self, method: str, path: str, body: bytes | None = None) -> tuple[bytes, Message]:
        headers = {"Authorization": f"Token {self.token}", "Content-Type": "application/xml"}
        with build_opener(_NoRedirects).open(
            Request(self.url + path, body, headers, method=method), None, TIMEOUT_S
        ) as got:
            return got.read(), got.headers

    def post(self, send: Path, receive: Path, *, wait: bool) -> None:
        """A crash may post a file twice, which changes nothing."""
        for file in sorted(send.glob("*.[xX][mM][lL]"), key=lambda file: (file.stat().st_mtime, file.name)):
            if wait and 0 <= time.time() - file.stat().st_mtime < SETTLED_S:
                return
            try:
                if answer := self.call("POST", "/api/v1/documents/", file.read_bytes())[0]:
                    write(receive / f"ack-{file.name}", answer)
                accepted = not answer or getattr(
                    read_document(answer), "accepted", False
                )  # an acknowledgement gets none
                folder, why = "sent", ": accepted" if accepted else f": rejected, see ack-{file.name}"
            except HTTPError as error:
                if error.code not in REFUSED:
                    raise
                folder, why = "refused", f": {cause(error)}"  # it must not hold up the answers behind it
            (send / folder).mkdir(exist_ok=True)
            file.replace(send / folder / file.name)
            self.say(f"{folder} {file.name}{why}")
            self.fetch(receive)

    def fetch(self, receive: Path) -> None:
        """A document is confirmed only once it is on the disk."""
        while (got := self.call("GET", f"/api/v1/documents/next/{self.query}"))[0]:
            number = int(urlsplit(got[1].get("Content-Location", "")).path.rstrip("/").rpartition("/")[2])
            write(receive / f"{number:010}.xml", got[0])
            self.call("DELETE", f"/api/v1/documents/{number}/{self.query}")
            self.say(f"received {number:010}.xml")


def cause(error: Exception) -> str:
    """With the portal's own words, where it gave any."""
    if isinstance(error, HTTPError):
        with suppress(OSError, HTTPException, ValueError, LookupError, TypeError):
            return f"{error}. {json.load(error)['errors'][0]['message']}"
    return str(error)


def write(path: Path, body: bytes) -> None:
    """Under another name first, so that a reader never sees half a file."""
    partial = path.with_suffix(".part")
    with partial.open("wb") as file:
        file.write(body)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)
