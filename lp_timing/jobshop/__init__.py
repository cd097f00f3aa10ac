"""Start times for a job-shop plan: one option for each operation, in an order that respects jobs and machines."""
