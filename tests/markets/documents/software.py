"""A provider's software, which speaks to the portal by XML alone."""

from functools import cache
from pathlib import Path
from uuid import uuid4

from lxml import etree

from benchmarks.response_document import write_response
from markets.documents.rules.reading import read_document
from tests.outside import SHARED

FJELL, ELVE = "9999909919920", "9999909919937"
SCHEMAS = {
    "Acknowledgement_MarketDocument": "acknowledgement",
    "Activation_MarketDocument": "activationdocument",
    "BidAvailability_MarketDocument": "bidavailability",
    "ReserveAllocationResult_MarketDocument": "reserveallocationresult",
}


def client(number):
    return next((Path(__file__).parent / "client").glob(f"{number:02}_*.xml")).read_bytes()


@cache
def schema(name):
    return etree.XMLSchema(etree.parse(next((SHARED / "messages/schemas").glob(f"*{name}*.xsd"))))


def parsed(data):
    """Validated too, where the schemas are at hand. The tests of the writers say when they are not."""
    root = etree.fromstring(data)
    if SHARED.is_dir():
        schema(SCHEMAS[etree.QName(root).localname]).assertValid(root)
    return root


def texts(root, path):
    return [element.text for element in root.iterfind("/".join(f"{{*}}{name}" for name in path.split("/")))]


class Software:
    def __init__(self, world, user="fjellkraft", mailbox=""):
        self.world, self.api, self.query = world, world.api(user), {"party": mailbox} if mailbox else {}

    def post(self, data):
        response = self.api.post("/api/v1/documents/", data, content_type="application/xml")
        assert (response.status_code, response["Content-Type"]) == (200, "application/xml")
        parsed(response.content)
        return response.content

    def send(self, data):
        return read_document(self.post(data))

    def fetch(self):
        """Empties the mailbox."""
        found = []
        while (response := self.api.get("/api/v1/documents/next/", self.query)).status_code == 200:
            parsed(response.content)
            found.append(response.content)
            assert self.api.delete(response["Content-Location"]).status_code == 204
        assert response.status_code == 204
        return found

    def response(self, order, **refused):
        return write_response(order, id=str(uuid4()), at=self.world.now, refused=refused)

    def answer(self, order, **refused):
        return self.send(self.response(order, **refused))

    def bids(self, day="2026-11-04"):
        return self.api.get("/api/v1/bids/", {"day": day}).json()["results"]
