"""Subcommands of `tracking`; a file is named after its command."""
