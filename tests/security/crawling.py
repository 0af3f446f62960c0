"""Follows every kind of link that a user meets, and collects the forms on the way."""

import re
from collections import deque
from dataclasses import dataclass, field
from urllib.parse import parse_qs, urljoin, urlsplit

from django.test import Client
from django.urls import Resolver404, resolve
from lxml import html

from tests.security import marks

ELSEWHERE = ("/accounts/", "/static/", "/sandbox/", "/language/", "/api/schema/", "/developers/", "/healthz")
LINKS = "//a/@href | //@hx-get | //@data-url"


def route_of(url):
    try:
        return resolve(urlsplit(url).path).route
    except Resolver404:
        return None


def kind_of(url):
    """Links of one kind differ only in their figures."""
    parts = urlsplit(url)
    query = parse_qs(parts.query)
    form = (query.get("_export") or query.get("format") or re.findall(r"\.(\w+)$", parts.path) or [""])[0]
    return route_of(url), form, frozenset(query) & {"party", "group", "q"}


def filled_in(form):
    """One submission for each button, with something in every empty field."""
    values = {}
    for control in form.xpath(".//input[@name] | .//textarea[@name] | .//select[@name]"):
        offered = [value for value in control.xpath("option/@value") if value]
        default = offered[0] if offered else {"checkbox": "on", "number": "1"}.get(control.get("type"), "1")
        values.setdefault(control.name, control.value if isinstance(control.value, str) and control.value else default)
    buttons = form.xpath(".//button[@name]")
    return [values | {button.get("name"): button.get("value", "")} for button in buttons] or [values]


@dataclass
class Visitor:
    name: str
    client: Client
    may_see: set[int]  # the owners whose text it may meet
    pages: dict[str, str] = field(default_factory=dict)  # what opened, by address
    forms: list[tuple[str, dict]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def open(self, url, data=None):
        response = self.client.get(url) if data is None else self.client.post(url, data)
        text, unescaped = marks.read(response.getvalue(), response.get("Content-Type", ""))
        text += str(response.headers)
        shown = marks.owners_in(text) - marks.owners_in(f"{url}{data}")  # an echo tells nothing new
        foreign = [min(owners) for owners in shown if owners.isdisjoint({0, *self.may_see})]
        if response.status_code >= 500:
            self.faults.append(f"{self.name}: {url} fails with {response.exc_info[1]!r:.200}")
        self.faults += [f"{self.name}: {url} does not keep text as text: {place}" for place in unescaped[:1]]
        self.faults += [f"{self.name}: {url} shows text of party {owner}" for owner in sorted(foreign)[:1]]
        return response, text

    def crawl(self, start, within="/"):
        """Opens the first link of each kind."""
        queue, kinds = deque(start), {kind_of(url) for url in start if "<" not in (route_of(url) or "")}
        while queue:
            response, text = self.open(url := queue.popleft())
            found = [response["Location"]] if "Location" in response else []
            if response.status_code == 200:
                self.pages[url] = text
                found += self._look_at(url, response, text)
            for link in (urljoin(url, link).partition("#")[0] for link in found):
                if link.startswith(within) and not link.startswith(ELSEWHERE) and (kind := kind_of(link)) not in kinds:
                    kinds.add(kind)
                    queue += [link] if kind[0] else []

    def _look_at(self, url, response, text):
        if "json" in response["Content-Type"]:
            return [urlsplit(link).path for link in re.findall(r'"url":"([^"]+)"', text)]
        if "html" not in response["Content-Type"] or not response.content.strip():
            return []
        page = html.fromstring(response.content)
        for form in page.xpath("//form[@method='post']"):
            if not (action := urljoin(url, form.get("action", ""))).startswith(ELSEWHERE):
                self.forms += [(action, values) for values in filled_in(form)]
        self.forms += [(urljoin(url, action), {}) for action in page.xpath("//@formaction | //@hx-post")]
        return page.xpath(LINKS)
