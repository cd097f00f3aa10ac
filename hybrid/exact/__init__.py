"""MILP formulations for any family: building, solving, exporting, and rolling horizons."""
