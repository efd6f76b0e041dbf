"""What the disruption leaves of the day, and how trips may follow each other."""
