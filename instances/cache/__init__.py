"""Keeps large instances, already parsed and checked, between commands."""
