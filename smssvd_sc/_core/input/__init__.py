"""What goes in: the options, and the matrix with its missing values, checked and surveyed."""
