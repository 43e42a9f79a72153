"""The nodes; a file is named after its executable."""
