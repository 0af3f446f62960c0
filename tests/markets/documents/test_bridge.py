from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from markets.documents.rules.reading import read_document
from portal.accounts import tokens
from tests.markets.activation.market import Market
from tests.markets.documents.software import ELVE, Software, client


def test_the_bridge_posts_a_folder_and_fetches_the_mailbox(live_world, live_server, tmp_path, monkeypatch, settings):
    market = Market(live_world)
    market.bid("a", 10, 50, "00:00")
    market.need(10, "00:00")
    market.move("2026-11-03T23:53")
    send, receive = tmp_path / "out", tmp_path / "in"

    def bridge(token, *more):
        monkeypatch.setenv("LIKEVEKT_TOKEN", token)
        folders = "--send", send, "--receive", receive
        call_command("bridge", live_server.url, *folders, "--once", *more, stdout=(said := StringIO()))
        return said.getvalue()

    token = tokens.create(name="bridge", by=live_world.actor("fjellkraft"), at=live_world.now)
    send.mkdir()
    with pytest.raises(CommandError, match="There is no folder"):
        bridge(token)
    receive.mkdir()
    (send / "bids.xml").write_bytes(client(1))
    with pytest.raises(CommandError, match="401"):
        bridge("wrong")
    with pytest.raises(CommandError, match=r"has not been named to answer .* \(Art. 60\)"):
        bridge(token, "--party", ELVE)
    settings.DATA_UPLOAD_MAX_MEMORY_SIZE = len(client(1))
    (send / "large.xml").write_bytes(client(1) + b" ")
    assert "sent bids.xml: accepted" in bridge(token)
    order, answer = (read_document(file.read_bytes()) for file in sorted(receive.iterdir()))
    assert (order.lines[0].ref, answer.accepted) == ("a", True)
    assert {str(file.relative_to(send)) for file in send.rglob("*.xml")} == {"sent/bids.xml", "refused/large.xml"}
    assert Software(live_world).fetch() == []
    (send / "cut.xml").write_bytes(client(1)[:500])
    assert bridge(token) == "sent cut.xml: rejected, see ack-cut.xml\n"
