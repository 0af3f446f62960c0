"""What each station group has earned, over any range of days."""
