"""Answers for when the portal itself cannot do the work. They need neither the database nor the disk."""

import errno
import json
import sys
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any
from wsgiref.types import StartResponse

from django.core.handlers.wsgi import WSGIRequest
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.translation import gettext, gettext_noop

from portal.api.errors import fault
from portal.rules.refusals import Refusal

_FULL = ("SQLITE_FULL", "SQLITE_IOERR", "53100")  # SQLite's names, and PostgreSQL's code


@dataclass(frozen=True)
class Trouble:
    status: int
    message: str

    def response(self, request: HttpRequest) -> HttpResponse:
        headers = {"Retry-After": "5", "Cache-Control": "no-store"}
        if request.path.startswith("/api/"):
            body = json.dumps({"errors": [fault(Refusal(self.message))]})
            return HttpResponse(body, "application/json", self.status, headers=headers)
        page = render_to_string("portal/trouble.html", {"message": gettext(self.message)})
        return HttpResponse(page, status=self.status, headers=headers)

    def send(self, environ: dict[str, Any], start_response: StartResponse) -> bytes:
        request = WSGIRequest(environ)
        with translation.override(translation.get_language_from_request(request)):
            response = self.response(request)
        start_response(f"{self.status} {HTTPStatus(self.status).phrase}", list(response.items()))
        return response.content


DISK_FULL = Trouble(
    503, gettext_noop("The portal's disk is full or cannot be written. Tell its operator, and send this again later")
)
BUSY = Trouble(503, gettext_noop("The database is busy with other work. Send this again"))
AWAY = Trouble(503, gettext_noop("The database cannot be reached just now. Send this again"))
CUT_OFF = Trouble(503, gettext_noop("The portal broke off its work on this. Send it again"))
FAULT = Trouble(
    500,
    gettext_noop(
        "The fault is the portal's, and it has been logged. Go back and check whether your change was stored before "
        "you send it again."
    ),
)
TOO_MANY = Trouble(429, gettext_noop("Too many of your requests are waiting. Send this again when they are answered"))


def server_error(request: HttpRequest) -> HttpResponse:
    """Django's `handler500`."""
    return (behind(sys.exception()) or FAULT).response(request)


def behind(error: BaseException | None) -> Trouble | None:
    """None for a fault in the portal's own code."""
    if isinstance(error, OSError):
        return DISK_FULL if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) else None
    if not isinstance(error, OperationalError | InterfaceError):
        return None
    code = getattr(error.__cause__, "sqlite_errorname", None) or getattr(error.__cause__, "sqlstate", None) or ""
    if code.startswith(_FULL):
        return DISK_FULL
    if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED", "40", "55P03")):
        return BUSY
    return AWAY if not code or code.startswith(("08", "53", "57", "SQLITE_CANTOPEN")) else None
