"""What a disruption does to the day: blocked and late trips, turns, trains under way, and junctions."""
