"""What each command shows, on the terminal or as JSON."""
