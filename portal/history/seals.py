"""Shows tampering with the audit log by anyone who holds the database but not the secret key.

Each entry is signed as it is written. Within a minute a seal covers the new entries and the seal before it, which
shows removals. A chain through the entries themselves would make all writers take turns.
"""

import json
import logging
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import groupby

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import transaction
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from portal.models import AuditEntry, AuditSeal, Installation
from portal.rules.refusals import Refusal, Refused

log = logging.getLogger(__name__)

SEAL_AFTER = timedelta(minutes=1)
BATCH = 5000
REDACTED = "_redacted"
CHANGED = gettext_noop("Entry %(entry)s was changed, or not written by the portal")


def _digest(*parts: object) -> str:
    as_stored = json.loads(json.dumps(parts, cls=DjangoJSONEncoder))
    text = json.dumps(as_stored, sort_keys=True)
    return salted_hmac("portal.audit", text, secret=str(settings.SECRET_KEY), algorithm="sha256").hexdigest()


def signature(entry: AuditEntry) -> str:
    at = entry.at.astimezone(UTC).isoformat()
    return _digest(entry.party_id, at, entry.code, entry.user_id, entry.employer_id, entry.subject, entry.data)


def _redaction(entry: AuditEntry) -> str:
    """Ties what is left of an entry to the signature that its seal covers."""
    rest = copy(entry)
    rest.data = {key: value for key, value in entry.data.items() if key != REDACTED}
    return _digest(REDACTED, entry.signature, signature(rest))


def is_genuine(entry: AuditEntry) -> bool:
    if isinstance(entry.data, dict) and REDACTED in entry.data:
        return entry.data[REDACTED] == _redaction(entry)
    return entry.signature == signature(entry)


def redact(entry: AuditEntry, values: Mapping[str, str]) -> None:
    """Replaces personal data. The first signature stays, so every seal holds, also one that is kept elsewhere."""
    if not is_genuine(entry):  # or this would vouch for a forgery
        raise Refused(Refusal(CHANGED, {"entry": entry.pk}))
    entry.data |= values
    AuditEntry.objects.filter(pk=entry.pk).update(data=entry.data | {REDACTED: _redaction(entry)})


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    if oldest := AuditEntry.objects.filter(seal=None).order_by("pk").values_list("pk", "at").first():
        yield str(oldest[0]), oldest[1] + SEAL_AFTER


@transaction.atomic
def seal(key: str, at: datetime) -> None:
    Installation.objects.select_for_update().get()  # one sealer at a time
    entries = list(AuditEntry.objects.filter(seal=None).order_by("pk").values_list("pk", "signature")[:BATCH])
    if not entries:
        return
    last = AuditSeal.objects.order_by("number").last() or AuditSeal(number=0)
    new = AuditSeal.objects.create(number=last.number + 1, digest=_digest(last.digest, entries))
    AuditEntry.objects.filter(pk__in=[pk for pk, _signature in entries]).update(seal=new.number)
    log.info("audit log sealed", extra={"seal": str(new)})


@dataclass
class Finding:
    entries: int = 0
    seal: str = ""
    faults: list[Refusal] = field(default_factory=list)


@scopes_disabled()
def check(*, known: str | None = None) -> Finding:
    """Only `known`, a seal kept elsewhere, can show that the newest seals were removed along with their entries."""
    finding = Finding()
    for entry in AuditEntry.objects.order_by("pk").iterator():
        finding.entries += 1
        if not is_genuine(entry):
            finding.faults.append(Refusal(CHANGED, {"entry": entry.pk}))
    chain = {seal.number: seal for seal in AuditSeal.objects.order_by("number")}
    intact = set()
    sealed = AuditEntry.objects.exclude(seal=None).order_by("seal", "pk").values_list("seal", "pk", "signature")
    for number, rows in groupby(sealed.iterator(), key=lambda row: row[0] or 0):
        before = chain.get(number - 1, AuditSeal()).digest
        if number not in chain:
            chain[number] = AuditSeal.objects.filter(number=number).first() or AuditSeal(number=number)  # a new one?
        if chain[number].digest == _digest(before, [row[1:] for row in rows]):
            intact.add(number)
    broken = gettext_noop("Seal %(seal)s is broken: an entry or a seal there was removed or added")
    finding.faults += [Refusal(broken, {"seal": number}) for number in chain if number not in intact]
    if known and known not in map(str, chain.values()):
        finding.faults.append(Refusal(gettext_noop("The seal %(seal)s is not in the log"), {"seal": known}))
    finding.seal = str(chain[max(chain)]) if chain else ""
    return finding
