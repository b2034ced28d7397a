"""How the tables in codec/tables are made."""
