"""The default method: it sorts the damage by shape and surroundings, and fills each kind."""
