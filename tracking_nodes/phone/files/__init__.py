"""Readers of phones' recordings, uploads and scans, and the radio map's file."""
