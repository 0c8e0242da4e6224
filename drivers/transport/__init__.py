"""Moving bytes. Deadlines, retries, resynchronising and the wire trace are written once, in `link`."""
