"""What has happened: the audit log, its seals, and the days whose inputs have changed."""
