"""A receipt is claimed before a request acts, and then takes its answer, which a repeat gets in place of acting.

The claim commits by itself, so it holds between processes and locks nothing while the request runs. An answer can show
a secret, such as a new token, so it is encrypted by the sender's key, which is not stored.
"""

import json
import time
import zlib
from base64 import urlsafe_b64encode
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from cryptography.fernet import Fernet
from django.conf import settings
from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseRedirect
from django.utils import timezone
from django.utils.crypto import salted_hmac

from portal.models import Receipt

KEPT = timedelta(days=7)
PATIENCE_S = 20.0  # how long a repeat waits for the first answer
POLL_S = 0.05

Said = Sequence[tuple[int, str]]  # the level and text of the messages that the next page shows


def digest(purpose: str, text: str) -> bytes:
    data = text.encode(errors="backslashreplace")
    return salted_hmac(f"portal.once.{purpose}", data, str(settings.SECRET_KEY), algorithm="sha256").digest()


@dataclass(frozen=True)
class Claim:
    key: str  # names the sender and the act
    content: str  # a digest of what a repeat must have in common with the first

    @property
    def _row(self) -> QuerySet[Receipt]:
        return Receipt.objects.filter(key=digest("key", self.key).hex())

    @property
    def _cipher(self) -> Fernet:
        return Fernet(urlsafe_b64encode(digest("answer", self.key)))

    def take(self) -> Receipt | None:
        """None if this request may act. Or else the first one's receipt, after waiting for its answer."""
        give_up = time.monotonic() + PATIENCE_S
        while True:
            first, mine = Receipt.objects.get_or_create(
                key=digest("key", self.key).hex(), defaults={"content": self.content, "at": timezone.now()}
            )
            if mine:
                return None
            if first.status is not None or time.monotonic() > give_up:
                return first
            time.sleep(POLL_S)

    def take_over(self, first: Receipt) -> Receipt | None:
        """As `take`, for a new act under the same key."""
        self._row.filter(pk=first.pk).delete()
        return self.take()

    def release(self) -> None:
        """Nothing was done, so the same may be tried again."""
        self._row.delete()

    def keep(self, response: HttpResponse, said: Said = ()) -> None:
        head = json.dumps([dict(response.headers), said]).encode()
        answer = self._cipher.encrypt(zlib.compress(head + b"\n" + response.content, 1))
        self._row.update(status=response.status_code, answer=answer)

    def answer(self, first: Receipt) -> tuple[HttpResponse, Said]:
        head, _, body = zlib.decompress(self._cipher.decrypt(bytes(first.answer))).partition(b"\n")
        headers, said = json.loads(head)
        if first.status == HttpResponseRedirect.status_code:
            return HttpResponseRedirect(headers["Location"], headers=headers), said
        return HttpResponse(body, status=first.status, headers=headers), said


def plan_clearing(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    # A day's grace, so that one job clears a day's worth.
    old = Receipt.objects.filter(at__lt=timezone.now() - KEPT - timedelta(days=1)).order_by("at")
    if oldest := old.values_list("pk", flat=True).first():
        yield str(oldest), since


def clear(key: str, at: datetime) -> None:
    Receipt.objects.filter(at__lt=timezone.now() - KEPT).delete()
