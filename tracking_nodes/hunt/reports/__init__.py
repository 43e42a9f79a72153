"""The figures and plots of a hunt."""
