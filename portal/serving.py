"""The web server and, where there is no Celery, the scheduler's threads."""

import logging
import signal
import threading
from collections.abc import Callable
from contextlib import suppress

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections, connection
from django.utils.translation import gettext_noop
from waitress import create_server

from portal import clock, schedule
from portal.models import Intake, Job
from portal.rules.refusals import Refusal, Refused

log = logging.getLogger(__name__)


def run_queue(queue: schedule.Queue) -> None:
    for job in schedule.tick():
        if schedule.DUTIES[job.duty].queue == queue:
            schedule.run(job, clock.now())


def _scheduler(queue: schedule.Queue, stop: threading.Event) -> None:
    while not stop.wait(settings.TICK_SECONDS):
        try:
            close_old_connections()
            run_queue(queue)
        except Exception:
            log.exception("The %s tick failed", queue)


def _clear_up() -> None:
    """On SQLite nothing else runs the schedule or takes bids, so these were left by a process that died."""
    if connection.vendor == "sqlite":
        Job.objects.exclude(claimed_until=None).update(claimed_until=None)
        Intake.objects.all().delete()


def serve(*, host: str, port: int, announce: Callable[[str], None]) -> None:
    try:
        server = create_server(
            get_wsgi_application(),
            host=host,
            port=port,
            threads=8,
            connection_limit=500,
            asyncore_use_poll=True,
            max_request_body_size=settings.DATA_UPLOAD_MAX_MEMORY_SIZE,
            url_scheme=settings.SITE_URL.partition(":")[0],
            clear_untrusted_proxy_headers=not settings.ALLAUTH_TRUSTED_PROXY_COUNT,
            ident="Likevekt",
        )
    except (OSError, ValueError, OverflowError) as error:
        message = gettext_noop("Cannot listen on %(host)s:%(port)s: %(cause)s. Choose another --port")
        raise Refused(Refusal(message, {"host": host, "port": port, "cause": error})) from error
    address = f"http://{host}:{getattr(server, 'effective_port', port)}"
    if settings.SITE_URL == "http://127.0.0.1:8000":  # the default: let links in mail follow --port
        settings.SITE_URL = address
    stop = threading.Event()
    if not settings.REDIS_URL:
        _clear_up()
        # A thread per queue, so that an auction or a night's settlement never delays an order.
        for queue in schedule.QUEUES:
            threading.Thread(target=_scheduler, args=(queue, stop), name=f"schedule-{queue}", daemon=True).start()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    announce(f"Likevekt is serving {address}/ (Ctrl-C stops it)")
    with suppress(KeyboardInterrupt):
        server.run()
    stop.set()
