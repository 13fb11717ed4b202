"""The third stage: scoring all cells, and grouping the components into signals."""
