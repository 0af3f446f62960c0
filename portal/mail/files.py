"""Where mail goes without a mail server. It holds links that let people in, so only the owner may read it."""

from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.mail.backends import filebased


class EmailBackend(filebased.EmailBackend):
    def open(self) -> Any:
        Path(self._get_filename()).touch(0o600)  # type: ignore[attr-defined]
        return super().open()


def protect() -> None:
    """The first release left these files as the umask had them."""
    for path in Path(settings.DATA_DIR, "mail").glob("*.log"):
        path.chmod(0o600)
