from typing import Any

from portal.management.offline import OfflineCommand


class Command(OfflineCommand):
    help = "For developers: adds the source's new messages to the Norwegian catalogue, and compiles it."

    def handle(self, *args: Any, **options: Any) -> None:
        from portal.text import catalogue  # needs Babel, which only developers have

        self.say(f"{len(catalogue.update())} messages in {catalogue.FILE} lack their Norwegian")
