"""The decoder in the browser: its speed against the native one, and its size."""
