"""The units and groups that provide FCR in Sweden, and their prequalification."""
