"""Compositions, stock, named units and the moves that they call for."""
