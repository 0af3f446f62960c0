"""Assigning regulating objects to station groups, and regrouping them (Art. 8)."""
