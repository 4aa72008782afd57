"""Surveys of the ground and of the soil, in the forms in which they are delivered."""
