"""How the trained tables are made."""
