"""Times and routes for moves among the trains, with the least delay."""
