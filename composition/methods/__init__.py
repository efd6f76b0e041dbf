"""The ways to solve the composition model: column generation, a plain MILP, and a greedy walk."""
