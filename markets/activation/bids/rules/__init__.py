"""What an energy bid is, and when it is refused (Art. 59-62, 77-78). Start at `submission.review`."""
