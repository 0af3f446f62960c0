"""The schedule on Celery. A lost message is sent again at the next tick, and a repeated one finds its job claimed."""

from celery import shared_task
from django.conf import settings

from portal.calendar import clock
from portal.models import Job
from portal.scheduling import schedule


@shared_task
def tick(**_: object) -> None:
    for job in schedule.tick():
        if (queue := schedule.DUTIES[job.duty].queue) in schedule.QUEUES:
            run_job.apply_async(kwargs={"job_id": job.pk}, queue=queue, expires=15 * settings.TICK_SECONDS)


@shared_task
def run_job(*, job_id: int, **_: object) -> None:
    if job := Job.objects.filter(pk=job_id, state=Job.State.OPEN).first():
        schedule.run(job, clock.now())
