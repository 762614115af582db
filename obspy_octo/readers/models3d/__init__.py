"""3D velocity models: a module for each format."""
