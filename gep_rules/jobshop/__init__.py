"""Dispatching rules for flexible job shops."""
