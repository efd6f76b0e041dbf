"""The folders of results and plans."""
