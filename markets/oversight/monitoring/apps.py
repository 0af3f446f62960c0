from django.apps import AppConfig


class MonitoringConfig(AppConfig):
    name = "markets.oversight.monitoring"
    label = "market_monitoring"  # FCR has a subject of the same name
