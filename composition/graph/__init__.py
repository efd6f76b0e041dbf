"""The composition model as a graph of arcs, and the rows that link its chains."""
