"""What every application shares: states, legal deadlines, evidence, the queue and the decision letter."""
