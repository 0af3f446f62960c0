"""Capacity that has been sold: who won it, who must deliver it and who is paid."""
