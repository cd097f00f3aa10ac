"""Studies, generators and the project's own benchmarks."""
