"""The ranging devices' protocols: bytes in, readings out."""
