"""Tables, YAML and bags: what users bring and what runs leave."""
