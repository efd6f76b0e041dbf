"""How many units to buy."""
