"""What an instance must keep to, with every problem reported at once."""
