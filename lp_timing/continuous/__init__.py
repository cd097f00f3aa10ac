"""Times and amounts for a continuous plant's plans."""
