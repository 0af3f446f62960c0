"""The activation market's part of the API."""
