"""The last stage: finding programs in the signals, with their genes and activities."""
