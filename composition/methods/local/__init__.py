"""A local search over whole plans of a reschedule. It proves nothing."""
