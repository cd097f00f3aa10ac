"""Text and JSON in, atomic writes out."""
