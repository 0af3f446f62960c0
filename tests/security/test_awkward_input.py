"""Each value in every kind of table and document is replaced by awkward ones. The answer is never a server error."""

import json
from copy import deepcopy
from uuid import uuid4

import pytest
from django.db import transaction
from lxml import etree

from portal.imports import IMPORTERS
from tests.markets.activation.market import Market
from tests.markets.documents.software import client, parsed
from tests.security.awkward import values_for

pytestmark = pytest.mark.slow


def failures(api, path, bodies, content_type):
    api.raise_request_exception = False
    for about, body in bodies:
        with transaction.atomic():
            response = api.post(path, body, content_type=content_type)
            transaction.set_rollback(True)
        if response.status_code >= 500:
            yield f"{about}: {response.exc_info[1]!r}"[:300]
        elif "xml" in response["Content-Type"]:
            parsed(response.content)


def spoilt_tables(layout):
    example = dict(layout.examples[0])
    for name in layout.names:
        for value in values_for(layout.kind, name):
            yield f"{layout.kind} {name}={value[:20]!r}", json.dumps([example | {name: value}])
    for day in ("2000-01-01", "2099-12-30"):
        yield f"{layout.kind} on {day}", json.dumps([example | {"start": f"{day} 00:00", "end": f"{day} 01:00"}])


def test_tables(world, settings):
    settings.REQUESTS_PER_MINUTE = 10**6
    Market(world)
    found = []
    for kind, importer in IMPORTERS.items():
        user = "staff" if world.actor("staff").has(importer.roles) else "fjellkraft"
        found += failures(
            world.api(user), f"/api/v1/imports/{kind}/", spoilt_tables(importer.layout), "application/json"
        )
    assert not found, "\n".join(found)


def spoilt_documents():
    seen = set()
    for number in range(1, 12):
        root = etree.fromstring(client(number))
        for place, element in enumerate(root.iter(etree.Element)):
            path = tuple(etree.QName(each).localname for each in (element, *element.iterancestors()))
            if path in seen or element is root:
                continue
            seen.add(path)
            for change in ("drop", "repeat", *(() if len(element) else values_for(path))):
                copy = deepcopy(root)
                copy.find("{*}mRID").text = str(uuid4())
                target = list(copy.iter(etree.Element))[place]
                if change == "drop":
                    target.getparent().remove(target)
                elif change == "repeat":
                    target.addnext(deepcopy(target))
                else:
                    target.text = change.replace("\x00", "")
                yield f"{path[0]}={change[:20]!r}", etree.tostring(copy)


def test_bid_documents(world, settings):
    settings.REQUESTS_PER_MINUTE = 10**6
    Market(world)
    found = list(failures(world.api("fjellkraft"), "/api/v1/documents/", spoilt_documents(), "application/xml"))
    assert not found, "\n".join(found)
