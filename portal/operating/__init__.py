"""What an operator needs: readiness, metrics, logs, limits and backups."""
