"""A provider's own figures beside the settlement."""
