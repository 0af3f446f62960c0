"""What the grid leaves of each station group: bottlenecks, disconnections and deviations."""
