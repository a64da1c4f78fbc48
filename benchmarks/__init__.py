"""Measurements of speed, and the published figures. ``parts.py`` lists them."""
