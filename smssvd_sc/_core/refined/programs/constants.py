"""The tuning constants of the programs. docs/evaluation.md says what each step buys."""

# Programs

RAY_GENES = 30
"""So many of an axis's strongest genes steer its ray. Raising it lets shared genes pull the ray away."""
RAY_FOCUS = 6.0
"""A gene steers with this power of its cosine to the ray. Raising it keeps the ray to the nearest genes."""
SAME_RAY = 0.8
"""Programs with a higher cosine are the same. Raising it allows closer twins, and lowers `recurrence`."""
FAR_FROM_A_RAY = 0.55
"""Genes or programs with a lower cosine are different. Raising it adds rays, and merges fewer across refits."""
STRONG_GENE = 10.0
"""Genes with this t can start a ray that no axis stands for. Raising it adds fewer."""
RAYS_IN_A_GENE = 4
"""A gene is shared among at most so many programs. Raising it lengthens their lists."""
SPLIT_COST = 0.5
"""Splitting cells into off and on costs this much of its entropy. Raising it favours uneven splits."""
FAR_ABOVE = 4.0
"""Cells so many times as far above off as the upper side are the state. Raising it calls more noise active."""
REFIT_SHARE = 0.9
"""A refit sees this share of the cells. Raising it makes refits more alike, so that more programs recur."""

# Sharing between samples

MARKER_GENES = 20
"""A program is sought in a sample by so many of its top genes. Raising it lets common genes speak for it."""
SHARED_MARKERS = 0.25
"""Only a program that has at most this share of them can explain it away. Raising it lets relatives deny it."""
SAMPLE_COST = 0.5
"""A sample must gain this share of the cost of picking them. Raising it calls fewer programs shared."""
PRIVATE_RATIO = 4.0
"""A private program is active so many times as often in its sample as in any other. Raising it marks fewer."""

# The map

HELD_SHARE = 0.7
"""A parent is on in this share of its child's cells. Raising it makes more roots."""
HELD_HEIGHT = 0.5
"""Its top genes reach this share of their usual rise there. Raising it makes more roots."""
CROSSED_SHARE = 0.2
"""A state crosses two types if each holds this share of its cells. Raising it lets more states be parents."""
DEPTH_CORRELATION, FOLD_OF_DEPTH = 0.5, 3.0
"""A program only follows depth above this correlation and below this fold change. Types rise more."""
