"""Generators and benchmarks."""
