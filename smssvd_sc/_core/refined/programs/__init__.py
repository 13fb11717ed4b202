"""The last stage: reading programs from the signals, with their genes and activities."""
