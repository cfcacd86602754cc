"""Structures: the places at which fatigue is checked, and their stress for a unit of each load."""
