"""Mail against an SMTP server of the tests' own."""

import asyncio
import os
import re
import socket
import ssl
import stat
from email import message_from_bytes
from urllib.request import urlopen

import environ
import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from django.utils import timezone

from portal.mail import services
from portal.messaging import notices
from portal.models import Installation, Job, Mail
from portal.scheduling import schedule
from tests import processes

PEOPLE = [f"{name}@example.org" for name in "abcde"]


class Server:
    """`at_rcpt` and `at_data` hold the answer for an address, where it is not 250."""

    def __init__(self):
        self.got, self.at_rcpt, self.at_data = [], {}, {}

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos.append(address)
        return self.at_rcpt.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        answer = self.at_data.get(envelope.rcpt_tos[0], "250 OK")
        if answer == "hang":
            await asyncio.sleep(60)
        if answer.startswith("250"):
            self.got.append(message_from_bytes(envelope.content)["To"])
        return answer


@pytest.fixture
def serve(world, settings):
    """Starts a server for a real installation that has five letters waiting."""
    started = []

    def start(url="smtp://127.0.0.1:{port}", **options):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        started.append(Controller(Server(), hostname="127.0.0.1", port=port, **options))
        started[-1].start()
        use(settings, url.format(port=port))
        return started[-1].handler

    Mail.objects.all().delete()
    for address in PEOPLE:
        notices.post(to=address, subject="Hello", body="A secret link")
    yield start
    for controller in started:
        controller.stop()


def use(settings, url):
    for name, value in environ.Env.email_url_config(url).items():
        setattr(settings, name, value)


def tick(world, *, later=False):
    if later:
        Mail.objects.exclude(retry_at=None).update(retry_at=timezone.now())
    for job in schedule.tick():
        if job.duty == services.DUTY:
            assert schedule.run(job, world.now)


def waiting():
    return list(Mail.objects.filter(sent=False).order_by("pk").values_list("to", "set_aside"))


@pytest.mark.parametrize("stage", ["at_rcpt", "at_data"])
def test_a_temporary_refusal_is_retried_after_a_pause(world, serve, stage):
    server = serve()
    getattr(server, stage).update(dict.fromkeys(PEOPLE, "451 Try later"))
    tick(world)
    assert waiting() == [(address, False) for address in PEOPLE]
    getattr(server, stage).clear()
    tick(world)
    assert server.got == []
    tick(world, later=True)
    assert (server.got, waiting()) == (PEOPLE, [])


@pytest.mark.parametrize("stage", ["at_rcpt", "at_data"])
def test_a_refused_letter_is_set_aside_and_shown_while_the_others_go_once(world, serve, stage):
    server, staff = serve(), world.browser("staff")
    getattr(server, stage)[PEOPLE[2]] = "554 No such <b>box</b>"
    for _ in range(3):
        tick(world, later=True)
    assert (server.got, waiting()) == (PEOPLE[:2] + PEOPLE[3:], [(PEOPLE[2], True)])
    assert "Set aside: <strong>1" in staff.get("/").text
    page = staff.get("/jobs/mail/").text
    assert (PEOPLE[2] in page, "554 No such &lt;b&gt;" in page, "secret link" in page) == (True, True, False)
    assert not services.undelivered("SE").exists()
    getattr(server, stage).clear()
    staff.post("/jobs/mail/retry/")
    tick(world)
    assert sorted(server.got) == PEOPLE
    assert "Mail is not being delivered" not in staff.get("/").text


def test_a_letter_that_is_put_off_for_a_day_is_set_aside_and_can_be_discarded(world, serve):
    serve().at_rcpt.update(dict.fromkeys(PEOPLE[:2], "452 Full"))
    Mail.objects.filter(to=PEOPLE[0]).update(failures=services.MOST_FAILURES)
    tick(world)
    world.browser("staff").post("/jobs/mail/discard/")
    assert waiting() == [(PEOPLE[1], False)]


@pytest.mark.parametrize("answer", ["hang", "421 Closing"])
def test_a_letter_that_breaks_the_connection_holds_up_no_other(world, serve, settings, answer):
    settings.EMAIL_TIMEOUT = 1
    server = serve()
    server.at_data[PEOPLE[1]] = answer
    tick(world)
    tick(world, later=True)
    assert (server.got, waiting()) == (PEOPLE[:1] + PEOPLE[2:], [(PEOPLE[1], False)])


def test_a_server_that_never_greets_or_is_down_loses_nothing(world, serve, settings):
    settings.EMAIL_TIMEOUT = 0.2
    Mail.objects.update(failures=services.MOST_FAILURES)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        use(settings, f"smtp://127.0.0.1:{silent.getsockname()[1]}")
        tick(world)
        assert "ConnectionRefusedError" in Mail.objects.first().error
        silent.listen()
        tick(world, later=True)
        assert "timed out" in Mail.objects.first().error
    settings.EMAIL_TIMEOUT = 20
    server = serve()
    tick(world, later=True)
    assert (server.got, Job.objects.filter(failures__gt=0).count()) == (PEOPLE, 0)


@pytest.mark.parametrize("scheme", ["smtp+tls", "smtp+ssl"])
def test_tls_needs_a_trusted_certificate_and_the_password(world, serve, settings, scheme, tmp_path, monkeypatch):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    server = serve(
        scheme + "://portal:wrong@127.0.0.1:{port}",
        authenticator=lambda *given: AuthResult(success=given[-1].password == b"right", handled=False),
        **({"tls_context": context} if scheme == "smtp+tls" else {"ssl_context": context, "auth_require_tls": False}),
    )
    tick(world)
    assert "CERTIFICATE_VERIFY_FAILED" in Mail.objects.first().error
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
    tick(world, later=True)
    assert (Mail.objects.first().error[:3], server.got) == ("535", [])
    settings.EMAIL_HOST_PASSWORD = "right"
    tick(world, later=True)
    assert server.got == PEOPLE


def test_mail_that_asks_for_tls_never_goes_in_the_clear(world, serve):
    server = serve("smtp+tls://127.0.0.1:{port}")
    tick(world)
    assert (server.got, "STARTTLS" in Mail.objects.first().error) == ([], True)


def test_a_real_installation_without_a_mail_server_tells_staff(world, settings, monkeypatch):
    monkeypatch.setattr("portal.accounts.second_factor.is_lacking", lambda request: False)
    staff = world.browser("staff")
    assert "There is no mail server" not in staff.get("/").text
    Installation.objects.update(sandbox=False, market_time=None)
    assert "There is no mail server" in staff.get("/").text
    use(settings, "smtp://127.0.0.1:25")
    assert "There is no mail server" not in staff.get("/").text


@pytest.mark.slow
def test_the_start_warns_and_the_files_are_the_owners_alone(tmp_path):
    tmp_path.chmod(0o755)
    (tmp_path / "mail").mkdir()
    (tmp_path / "mail" / "old.log").touch(0o644)
    here = {"LIKEVEKT_DATA_DIR": tmp_path, "LIKEVEKT_PASSWORD": "a long walk by the fjord"}
    first = ["--tso", "Example Grid", "--code", "10X1001A1001A38Y", "--user", "chief", "--email", "chief@example.org"]
    usual = os.umask(0o022)
    try:
        assert "Set EMAIL_URL" in processes.run("init", *first, **here).stderr
        letter = "from django.core.mail import send_mail; send_mail('Hello', 'A link', None, ['a@example.org'])"
        assert processes.run("shell", "-c", letter, **here).returncode == 0
        with processes.running("serve", "--port", "0", **here) as server:
            address = re.search(r"http://[\w.]+:\d+", server.stdout.readline())[0]
            urlopen(f"{address}/accounts/login/").close()  # SQLite has its log only while a connection is open
            modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in tmp_path.rglob("*") if path.is_file()}
    finally:
        os.umask(usual)
    assert sum(name.endswith(".log") for name in modes) == 2
    assert {"likevekt.sqlite3", "likevekt.sqlite3-wal"} <= set(modes)
    assert set(modes.values()) == {0o600}
