"""Reads and writes CIM XML. Start at `reading.read_document`; docs/messages.md lists the codes."""
