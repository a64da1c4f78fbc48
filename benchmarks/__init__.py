"""Measurements of speed, and the published figures."""
