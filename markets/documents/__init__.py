"""CIM XML documents between providers and the TSO."""
