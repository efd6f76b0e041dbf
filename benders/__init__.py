"""Shunting drivers: duties and cuts."""
