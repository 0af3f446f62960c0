"""What Sweden's terms add to the common settlement: the daily report and the monthly invoice basis."""
