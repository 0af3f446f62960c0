"""What holds when: the market clock, dated settings and the first day."""
