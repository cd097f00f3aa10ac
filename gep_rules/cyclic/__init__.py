"""Rules for cyclic plants."""
