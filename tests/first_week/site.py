"""A real installation whose time of day the test sets, and its users, who have only HTTP and their mail."""

import base64
import email
import email.policy
import re
import struct
import time
from datetime import UTC, datetime
from pathlib import Path

import requests
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP
from lxml import html

from tests.faults.cluster import Cluster, until
from tests.faults.week import OPEN_JOBS
from tests.portal.accounts.people import PASSWORD
from tests.world import instant


class Site(Cluster):
    def __init__(self, logs, start):
        super().__init__(logs)
        self.url, self.offset_file = f"http://127.0.0.1:{self.ports['web-a']}", self.home / "offset"
        self.offset_file.touch()
        self._set_clock(instant(start))
        self.environment |= {
            "PYTHONPATH": Path(__file__).parent / "clock",
            "CLOCK_OFFSET_FILE": self.offset_file,
            "LIKEVEKT_URL": self.url,
            "LIKEVEKT_PASSWORD": PASSWORD,
        }

    def _set_clock(self, to):
        self.offset = to.timestamp() - time.time()
        with self.offset_file.open("r+b") as file:
            file.write(struct.pack("d", self.offset))

    @property
    def now(self):
        return datetime.fromtimestamp(time.time() + self.offset, UTC)

    def pass_time(self, to):
        """The database is read only to know when the workers have caught up."""
        self._rest()
        self._set_clock(to := instant(to))
        until(lambda: self.sql("SELECT 1 FROM portal_installation WHERE planned_until >= %s", to), "a tick")
        self._rest()

    def _rest(self):
        until(lambda: not self.sql(OPEN_JOBS, self.now), lambda: f"the jobs {self.sql(OPEN_JOBS, self.now)}")

    def link_mailed(self, to, path):
        def find():
            for file in (self.logs / "data/mail").glob("*"):
                for raw in file.read_bytes().split(b"-" * 79):
                    letter = email.message_from_bytes(raw.lstrip(), policy=email.policy.default)
                    if letter["To"] == to and (link := re.search(rf"{path}\S+", letter.get_content())):
                        return link[0]

        return until(find, f"mail to {to}")


class Person:
    def __init__(self, site):
        self.site, self.browser, self.token = site, requests.Session(), ""
        self.browser.trust_env = False

    def open(self, path):
        response = self.browser.get(self.site.url + path)
        assert response.status_code == 200, (path, response.status_code)
        return html.fromstring(response.text, base_url=response.url)

    def submit(self, page, **typed):
        """The page's form that has these fields, with its other fields as they were shown."""
        page = self.open(page) if isinstance(page, str) else page
        forms = [form for form in page.xpath("//main//form[@method='post']") if set(typed) <= set(form.inputs.keys())]
        values = [(name, value) for name, value in forms[0].form_values() if name not in typed]
        response = self.browser.post(forms[0].action or page.base_url, [*values, *typed.items()])
        assert response.status_code == 200, html.fromstring(response.text).xpath("string(//main)")
        return html.fromstring(response.text, base_url=response.url)

    def sign_in_as_staff(self, name):
        page = self.submit("/accounts/login/", login=name, password=PASSWORD)
        secret = base64.b32decode(page.get_element_by_id("authenticator_secret").value)
        self.submit(page, code=TOTP(secret, 6, SHA1(), 30).generate(self.site.now.timestamp()).decode())

    def accept_invitation(self, name):
        address = f"{name}@example.org"
        self.open(invitation := self.site.link_mailed(address, "/invitations/"))
        self.submit("/accounts/signup/", username=name, email=address, password1=PASSWORD, password2=PASSWORD)
        self.submit(invitation)

    def make_token(self):
        self.token = (
            self.submit("/tokens/", name="software").xpath("string(//code[@class='user-select-all'])").split()[-1]
        )

    def call(self, method, path, body=None, kind="text/csv"):
        headers = {"Authorization": f"Token {self.token}", "Content-Type": kind, "Connection": "close"}
        address = path if path.startswith("http") else self.site.url + path
        response = self.browser.request(method, address, data=body, headers=headers)
        assert response.ok, response.text
        return response

    def send(self, kind, header, *rows):
        self.call("POST", f"/api/v1/imports/{kind}/", "\n".join([header, *rows]).encode())

    def listed(self, path):
        found = []
        while path:
            page = self.call("GET", path).json()
            found, path = found + page["results"], page["next"]
        return found
