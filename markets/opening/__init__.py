"""Setting the first day of delivery, which stands once anything has been bought."""
