"""The Lacuna image codec."""
