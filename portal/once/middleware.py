"""Makes each form, and each POST to the API with an `Idempotency-Key`, act once."""

import hashlib
import json
import logging
from collections.abc import Callable
from datetime import timedelta
from typing import Any, TypeVar, cast

from django.contrib import messages
from django.db import DatabaseError
from django.http import HttpResponse, HttpResponseBase, HttpResponseRedirect, JsonResponse
from django.utils import timezone
from django.utils.translation import gettext

from portal.api.errors import fault
from portal.models import Receipt
from portal.once import held, receipts, stamps
from portal.once.receipts import Claim, Said
from portal.once.stamps import Stamp
from portal.rules.refusals import Refusal

log = logging.getLogger(__name__)
V = TypeVar("V", bound=Callable[..., Any])

HEADER, LONGEST_KEY = "Idempotency-Key", 255
NOT_AN_ANSWER = (401, 403, 429, 503)  # the API did not look at the request, so its key stays free
CUT_OFF_AFTER = timedelta(minutes=10)


def repeatable(view: V) -> V:
    """For an answer to an order: its service makes a repeat harmless, and it must not wait for a receipt."""
    cast(Any, view).repeatable = True
    return view


class OnceMiddleware:
    def __init__(self, get_response: Callable[[Any], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: Any) -> HttpResponseBase:
        request.claim = None
        response = self.get_response(request)
        if request.claim:
            try:
                _close(request, response)
            except DatabaseError:  # the act is done, and its sender must hear so
                log.exception("An answer could not be kept")
        return response

    def process_view(self, request: Any, view: Any, *_args: Any) -> HttpResponse | None:
        if request.method != "POST":
            return None
        if request.path.startswith("/api/"):
            return _api(request) if request.actor and HEADER in request.headers else None
        stamp = stamps.read(request)
        if stamp is None:
            return None
        if stamp.user and stamp.user != request.user.pk:
            return held.signed_out(request, stamp)
        if getattr(view, "roles", None) and stamp.party and (detour := _for_its_party(request, stamp)):
            return detour
        return None if getattr(view, "repeatable", False) else _form(request, stamp)


def _close(request: Any, response: HttpResponseBase) -> None:
    status, api = response.status_code, request.path.startswith("/api/")
    if not isinstance(response, HttpResponse) or status in NOT_AN_ANSWER or (not api and 400 <= status < 500):
        request.claim.release()
    else:
        request.claim.keep(response, _pending(request) if "Location" in response and not api else ())


def _pending(request: Any) -> Said:
    storage: Any = messages.get_messages(request)
    pending = list(storage)
    storage.used = False  # they are still to be shown
    for message in pending:
        message.message = str(message)  # Django translates a lazy text only if nobody has read it
    return [(message.level, message.message) for message in pending]


def _for_its_party(request: Any, stamp: Stamp) -> HttpResponse | None:
    if request.actor and request.actor.party.pk == stamp.party:
        return None
    if held.SWITCH in request.POST and any(actor.party.pk == stamp.party for actor in request.actors):
        request.session["party"] = stamp.party
        return HttpResponseRedirect(request.get_full_path(), preserve_request=True)
    return held.other_party(request, stamp)


def _content(request: Any) -> str:
    files = []
    for name, uploads in request.FILES.lists():
        for upload in uploads:
            files.append((name, upload.name, hashlib.file_digest(upload.file, "sha256").hexdigest()))
            upload.seek(0)
    return receipts.digest("content", json.dumps([sorted(held.typed(request)), sorted(files)])).hex()


def _form(request: Any, stamp: Stamp) -> HttpResponse | None:
    if timezone.now() - stamp.drawn > receipts.KEPT:
        return held.ask_again(
            request, gettext("This page has been open for over a week. Check that the form still holds.")
        )
    claim = Claim(f"form {stamp.nonce} {request.get_full_path()}", _content(request))
    first = claim.take()
    # A preview, or a field that saves as it is typed, is meant to be sent again with other values.
    while first and first.status and first.content != claim.content and (first.status == 200 or request.htmx):
        first = claim.take_over(first)
    if first is None:
        request.claim = claim
        return None
    return _repeated(request, claim, first)


def _repeated(request: Any, claim: Claim, first: Receipt) -> HttpResponse:
    if first.status is None and timezone.now() - first.at < CUT_OFF_AFTER:
        return held.unfinished(request)
    if first.status is None or first.status >= 500:
        why = gettext(
            "You have sent this form before, and the portal failed while at work on it. Check whether it was done."
        )
        return held.ask_again(request, why)
    response, said = claim.answer(first)
    if first.content != claim.content:
        why = gettext("You have sent this form before, with other values. Sending it again does not undo that.")
        return held.ask_again(request, why, said=said, earlier=response.get("Location"))
    if "Location" in response:
        # A browser drops the answer to the first of two clicks, with or without its messages.
        pending = _pending(request)
        for level, text in [
            *said,
            (messages.INFO, gettext("This form was sent more than once. Only the first counted.")),
        ]:
            if (level, text) not in pending:
                messages.add_message(request, level, text)
    return response


def _api(request: Any) -> HttpResponse | None:
    key, actor = request.headers[HEADER], request.actor
    if not 0 < len(key) <= LONGEST_KEY:
        return _error(400, gettext("An Idempotency-Key has 1 to %(most)s characters") % {"most": LONGEST_KEY})
    claim = Claim(
        f"api {actor.user.pk} {actor.party.pk} {key}", receipts.digest("content", request.get_full_path()).hex()
    )
    first = claim.take()
    if first is None:
        request.claim = claim
        return None
    if first.content != claim.content:
        return _error(
            422, gettext("This Idempotency-Key was used for another address. Give each request a key of its own")
        )
    if first.status is None and timezone.now() - first.at >= CUT_OFF_AFTER:
        why = gettext("The portal failed while at work on this Idempotency-Key. Check what was done, and use a new one")
        return _error(409, why)
    if first.status is None:
        response = _error(409, gettext("The first request with this Idempotency-Key has not been answered. Ask again"))
        response["Retry-After"] = "5"
        return response
    response = claim.answer(first)[0]
    response["Idempotent-Replayed"] = "true"
    return response


def _error(status: int, message: str) -> HttpResponse:
    return JsonResponse({"errors": [fault(Refusal(message, column=HEADER))]}, status=status)
