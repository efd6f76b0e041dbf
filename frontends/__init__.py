"""Command line, HTTP service and HTML report."""
