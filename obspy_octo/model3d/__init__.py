"""Velocity models that vary in three dimensions, and their grids of travel times."""
