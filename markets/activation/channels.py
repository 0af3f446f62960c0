"""The ways in which orders and heartbeats reach providers: the mailbox and, in a sandbox, the autopilot."""

from collections.abc import Collection, Sequence
from datetime import datetime

from markets.activation.models import Heartbeat, Order


class Channel:
    """Is called in the sender's transaction."""

    def send_orders(self, orders: Sequence[Order], at: datetime) -> None:
        """Those that have just left, or been revised."""

    def send_heartbeats(self, beats: Sequence[Heartbeat]) -> None:
        """Those that no channel answers at once."""

    def answers_heartbeats(self, party_ids: Collection[int]) -> Collection[int]:
        """The parties that it answers for at once."""
        return ()


CHANNELS: list[Channel] = []
