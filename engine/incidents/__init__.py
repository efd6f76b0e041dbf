"""Incidents: a disruption that unfolds change by change, and the plans that are accepted on the way."""
