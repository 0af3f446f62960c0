"""Attaching files to a case, and taking them away."""

from datetime import datetime
from hashlib import sha256

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext_noop

from portal.access import Actor
from portal.history import audit
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification.cases.kinds import KINDS
from qualification.cases.models import WITH_APPLICANT, Case, Evidence
from qualification.cases.rules.files import MAX_FILES, MAX_MB, file_faults
from qualification.cases.services import hold, record

ATTACHED = audit.Event("case.file_attached", gettext_noop("Attached %(name)s"), private=True)
DETACHED = audit.Event("case.file_removed", gettext_noop("Removed %(name)s"), private=True)


def files_of(case: Case) -> QuerySet[Evidence]:
    return Evidence.objects.filter(case=case.pk, removed=False).defer("content").order_by("pk")


def tidy_name(name: str) -> str:
    """Printable, and short enough to store with its ending."""
    return "".join(char for char in name if char.isprintable())[-150:]


def read(upload: UploadedFile) -> bytes:
    """No more than it takes to see that a file is too large."""
    return upload.read(MAX_MB * 2**20 + 1)


@transaction.atomic
def attach(*, case: Case, item: str, name: str, content: bytes, by: Actor, at: datetime) -> None:
    by.require(KINDS[case.kind].applicants)
    hold(case, WITH_APPLICANT)
    name, digest = tidy_name(name), sha256(content).hexdigest()
    refuse_any(file_faults(name, content))
    if files_of(case).filter(item=item, digest=digest).exists():
        return
    if Evidence.objects.filter(case=case.pk).count() >= MAX_FILES:
        raise Refused(Refusal(gettext_noop("A case holds at most %(limit)s files"), {"limit": MAX_FILES}))
    file = {"name": name, "size": len(content), "digest": digest, "content": content}
    Evidence.objects.create(party=case.party, case_id=case.pk, item=item, version=case.version, **file)
    record(ATTACHED, case, by, at, name=name)


@transaction.atomic
def detach(*, case: Case, file: Evidence, by: Actor, at: datetime) -> None:
    by.require(KINDS[case.kind].applicants)
    hold(case, WITH_APPLICANT)
    stored = Evidence.objects.filter(pk=file.pk, case=case.pk)
    if file.version == case.version:
        stored.delete()
    else:
        stored.update(removed=True)
    record(DETACHED, case, by, at, name=file.name)
