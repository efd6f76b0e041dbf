"""Platforms, routes, times and drivers."""
