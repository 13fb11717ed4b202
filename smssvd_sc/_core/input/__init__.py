"""What goes in: the options, and the matrix with its gaps, checked and surveyed."""
