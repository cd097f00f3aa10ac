"""Rules for continuous plants."""
