"""Wire protocols: bytes in, records out."""
