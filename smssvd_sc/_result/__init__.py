"""The typed result: what a run returns, what AnnData stores, and what every later step reads."""
