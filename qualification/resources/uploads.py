"""A large table is worked through by the schedule, while its page shows how far that has come."""

from collections.abc import Iterable
from datetime import datetime

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils.translation import gettext_noop

from portal import imports, reading
from portal.access import TRADERS, Actor, actors_of
from portal.reading.limits import check_size
from portal.rules.refusals import Refusal, Refused
from portal.scheduling import schedule
from qualification.cases.evidence import tidy_name
from qualification.resources.models import Upload
from qualification.resources.rules.table import LAYOUT

DUTY = "resources.upload"


@transaction.atomic
def receive(*, name: str, data: bytes, by: Actor, at: datetime) -> Upload:
    by.require(TRADERS)
    check_size(data)
    assert by.user is not None
    upload = Upload.objects.create(party=by.party, user=by.user, at=at, name=tidy_name(name), data=data)
    schedule.add(DUTY, str(upload.pk), at)
    return upload


def _remarks(refusals: Iterable[Refusal]) -> list[dict[str, object]]:
    return [
        {
            "row": refusal.row,
            "column": refusal.column,
            "message": refusal.message,
            "args": {name: str(value) for name, value in refusal.args.items()},
            "article": refusal.article,
        }
        for refusal in refusals
    ]


def work(key: str, at: datetime) -> None:
    upload = Upload.objects.get(pk=key)
    if upload.finished:
        return
    progress = Upload.objects.filter(pk=key)
    try:
        by = next((actor for actor in actors_of(upload.user) if actor.party == upload.party and not actor.agent), None)
        if by is None:
            raise PermissionDenied
        progress.update(stage=Upload.Stage.READING)
        table = reading.read_table(bytes(upload.data), LAYOUT, partial=True)
        progress.update(stage=Upload.Stage.CHECKING, rows=len(table.rows))
        with transaction.atomic(), by.scope():
            done = imports.take(importer=imports.IMPORTERS[LAYOUT.kind], table=table, by=by, at=at)
            progress.update(stage=Upload.Stage.STORED, summary=done.summary, remarks=_remarks(done.warnings), data=b"")
    except Refused as refused:
        progress.update(stage=Upload.Stage.REFUSED, remarks=_remarks(refused.refusals), data=b"")
    except PermissionDenied:
        gone = Refusal(gettext_noop("The sender may no longer change this party's resources"))
        progress.update(stage=Upload.Stage.REFUSED, remarks=_remarks([gone]), data=b"")
