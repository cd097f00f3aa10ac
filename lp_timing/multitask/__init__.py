"""Batch sizes and start times for the runs of a laboratory."""
