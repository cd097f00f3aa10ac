"""Sizes and times for a batch plant's plans."""
