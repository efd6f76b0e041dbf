"""The report's pages, and the sections that they are made of."""
