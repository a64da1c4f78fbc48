"""Users' tables and the built-in sets, as chunks of float64. Nothing here is public."""
