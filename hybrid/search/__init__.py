"""The solve loop that all families share."""
