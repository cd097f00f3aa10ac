"""Rules for batch plants."""
