#!/usr/bin/env python3
"""The checkout's form of the `likevekt` command."""

from portal.cli import main

if __name__ == "__main__":
    main()
