"""Where to hang anchors."""
