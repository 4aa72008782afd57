"""Access roads and crane pads."""
