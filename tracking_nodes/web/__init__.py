"""What the HTTP servers share: the checks of each request, and listening. It knows no method."""
