"""What every layer shares: errors, settings, records, plane geometry and the base of a node's logic."""
