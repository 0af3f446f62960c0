"""Production plans and system data, beside the obligations that they must leave room for."""
