"""Settings, organisations and roles, market time, editions, table reading, the audit log and notices."""
