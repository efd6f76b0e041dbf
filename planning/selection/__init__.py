"""Which trains to run."""
