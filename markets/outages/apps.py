from django.apps import AppConfig


class OutagesConfig(AppConfig):
    """Signed audit entries and backups hold its label. Other subjects' models that have it migrate here too."""

    name = "markets.outages"
    label = "exceptions"
