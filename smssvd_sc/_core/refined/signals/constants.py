"""The tuning constants of the signals. docs/evaluation.md says what each step buys."""

# The genes of a signal or program

FALSE_GENES = 0.02
"""So many genes are expected in a signal by chance. Raising it lengthens the lists of faint signals."""
TOP_GENE = 5
"""A signal's strength is measured at the gene of this rank. Raising it lengthens the lists of strong signals."""
SHARE_OF_TOP_GENE = 0.25
"""A gene with this share of that gene's t is strong enough. Raising it shortens the lists."""
AMPLE_EFFECT = 0.45
"""So is a gene whose effect is this many times its noise. Raising it shortens the lists of cell types."""
LEAK = 0.02
"""This share of what is explained in a gene can show up anywhere. Raising it makes lists share fewer genes."""

# Signals of several dimensions

SAME_GENES = 0.75
"""Components that share this much of their genes are one signal. Raising it joins fewer."""
NEARLY_SAME_GENES = 0.65
"""They may be one if this share reaches half the bar in the other. Raising it joins fewer."""
MOST_RAYLEIGH = 2.5
"""Their genes must then rise and fall evenly, within this statistic. Raising it joins more."""
MOST_CONTRAST = 0.45
"""And they must prefer no axes in the plane, within this contrast. Raising it joins more."""

# Lengths in the embedding

LEAST_FACTOR = 0.1
"""No discount takes a length below this share. Raising it lets noise and depth count more."""
DEPTH_POWER = 0.25
"""A length is multiplied by this power of its share that is not depth. Raising it plays down cell size too."""
STATE_CELLS = 5.0
"""A state in so few cells earns no boost for rarity. Raising it boosts rare states less."""
DOUBTFUL_RATIO = 5.0
"""At this noise ratio, a noisy component's variance is halved. Raising it steadies neighbours, and blurs types."""
NOISY_SHARE = 0.25
"""A component is fully noisy from this share of noise in its scores. Raising it spares more components."""
