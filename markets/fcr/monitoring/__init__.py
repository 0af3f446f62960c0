"""What shows that FCR is delivered: real-time reports, and one-second logs on request (4.3)."""
