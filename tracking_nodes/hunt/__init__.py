"""What joins the methods: fusing their tracks, and choosing the stage of a hunt."""
