"""Importers for public data."""
