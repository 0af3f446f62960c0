from datetime import datetime

from celery import shared_task

from sandbox import mover


@shared_task
def travel(*, to: str, running: bool, **_: object) -> None:
    mover.travel(datetime.fromisoformat(to), running=running)
