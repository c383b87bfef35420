"""What goes on the wire next, and putting it there."""
