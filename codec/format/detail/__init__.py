"""Detail that the decoder synthesises where the quantiser took it away."""
