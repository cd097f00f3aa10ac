"""The least cycle time for an interleaving of activities."""
