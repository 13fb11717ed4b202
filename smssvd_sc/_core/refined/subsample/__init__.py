"""The first stage: choosing, weighing and holding the cells that are searched."""
