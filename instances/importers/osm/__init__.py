"""Station layouts from OpenStreetMap."""
