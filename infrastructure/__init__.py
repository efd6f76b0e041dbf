"""Station routes, occupations and headways, and fitting moves between the trains."""
