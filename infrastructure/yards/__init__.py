"""Gives each parked unit a place on a yard track, with as few relocations as possible."""
