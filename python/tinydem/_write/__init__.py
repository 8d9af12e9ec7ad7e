"""Frames as CSV and VTK."""
