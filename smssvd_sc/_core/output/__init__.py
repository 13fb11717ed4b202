"""What comes out: the result, and what the user should know of it."""
