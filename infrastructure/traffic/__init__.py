"""What the timetabled trains occupy at a station."""
