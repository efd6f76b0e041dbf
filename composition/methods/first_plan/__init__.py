"""A first day plan: the plan in force where it fits, or one found by pricing the hard limits."""
