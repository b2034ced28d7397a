"""Methods that treat structure and texture apart."""
