"""OpenStreetMap extracts, turned into plain layers."""
