"""What a composition may be, how it may change, and how stock flows."""
