"""The tuning constants of the subsample. docs/evaluation.md says what each step buys."""

# Noise

VARIANCE_FLOOR = 0.1
"""This share of the median gene's noise is added to every gene's. Raising it mutes barely detected genes."""
MISSING_POWER = 2.0
"""A gene weighs this power of the share of values that it has. Raising it leaves the search to complete genes."""

# The cells

SUBSAMPLE_CELLS = 10_000
"""The search gets at least so many cells. Raising it finds fainter signals in deep data, and takes longer."""
SUBSAMPLE_SHARE = 0.2
"""It gets this share of the non-zeros. Raising it finds fainter signals in large data, and takes longer."""
SUBSAMPLE_ENTRIES = (30e6, 120e6)
"""These bound that number of non-zeros. Raising them costs time and memory."""
UNUSUAL_SHARE = 0.25
"""This share of the subsample is chosen for being unusual. Raising it favours rare states over common ones."""
RAREST_GENE = 0.002
"""This is added to a gene's rate of detection. Raising it makes a stray read of a rare gene less unusual."""
LEAST_SURPRISE = 7.5
"""A value makes a cell unusual only beyond this surprise. Raising it ignores states of commoner genes."""
PEERS = 101
"""A gene or cell is compared with so many of a like level. Raising it smooths the trend that it must exceed."""
