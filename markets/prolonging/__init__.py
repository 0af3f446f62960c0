"""An activation that runs on through its bid's later quarters, as under the 2024 terms (section 7.2)."""
