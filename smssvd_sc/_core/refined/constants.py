"""The tuning constants of the default flavor, stage by stage. benchmarks/ablation.py measures what each step buys."""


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

# Evidence

LEAST_NOISE = 0.25
"""A gene keeps this share of its sampling noise. Raising it weakens the genes of tiny types."""
TAIL_Z = 2.0
"""A t beyond this is corrected for skewness. Raising it lets rare genes into signals by chance."""
CERTAIN_Z = 4.0
"""A gene beyond this z surely belongs, and counts with its full t. Raising it loses faint, rare types."""

# Candidates

CANDIDATES = 32
"""A round proposes so many. Raising it makes rounds fewer and slower."""
SETTLED_RISE = 0.02
"""Eigenvalues that rise by no more in a step have settled. Raising it saves steps, and loses faint programs."""
SEEDS = 256
"""A narrow round probes so many genes. Raising it finds more small types in a round, and takes longer."""
WELL_DETECTED = 0.3
"""A gene in a smaller share of the cells weighs less in the search. Raising it favours common genes."""
DETECTION_POWER = 2
"""Faint rounds raise that weight to this power. Raising it favours faint programs of common genes."""
PARTNER_Z = 3.75
"""A gene that rises with a seed beyond this z is its partner. Raising it loses programs of faint genes."""
LEAST_SEED_SCORE = 2.0
"""A seed's partners must exceed `partner_z` by this sum of squares. Raising it proposes fewer candidates."""

# Reweighting

REWEIGHTINGS = 2
"""Candidates are reweighted so many times, but the broad ones of counts once. Raising it takes longer, for little."""
MEMBER_Z = 3.25
"""A gene's weight is 1 - (member_z / z)^2. Raising it builds components from fewer genes."""
LEAST_WEIGHT = 0.003
"""No gene weighs less. Raising it helps broad, faint signals, and adds noise to small ones."""
FEWEST_GENES = 4
"""No gene of a candidate counts more than the one of this rank. Raising it loses the smallest programs."""

# The test

FEWEST_CELLS = 3
"""No cell counts much more than the one of this rank. Raising it takes the rarest states for outliers."""
FEWEST_GENES_TO_AGREE = 16
"""The gain is computed as if there were so many genes. Raising it distrusts a few genes that agree closely."""
LEAST_INFORMATIVE_SHARE = 1 / 3
"""Genes whose noise lies in a smaller share of the cells are discounted. Raising it splits rare types less."""
POOLED_COSINE = 0.3
"""Rejected components are pooled if two agree so well. Raising it saves tests, and loses split programs."""

# Shared reads

FAMILY_GENES = 3
"""A gene family has so many leading genes, or twice as many. Raising it refuses larger families and programs."""
FOLLOWERS = 20
"""So many next genes can back a program. Raising it lets more faint genes save a candidate."""
FOLLOWER_EVIDENCE = 0.6
"""They back it with this share of the leaders' evidence. Raising it suspects more candidates."""
LEAST_EXCESS = 0.5
"""A program's genes exceed the variance trend by this share of what they share. Raising it refuses more."""
PANEL_GENES = 500
"""With fewer genes, the trend is not sampling noise and the test is off. Raising it spares larger panels."""
STRONG_RATIO = 3.0
"""Only above this noise ratio is a larger family suspected. Raising it keeps more faint candidates."""

# When to stop

NARROW_YIELD = 1.0
"""Narrow rounds go on while the last one's noise ratios exceed 1 by this sum. Raising it stops them sooner."""
BROAD_YIELD = 0.25
"""Broad rounds go on while over this share of the last one's candidates passed. Raising it stops them sooner."""
FULL_YIELD = 0.75
"""Faint rounds replace broad ones once no more than this share passed. Raising it loses programs of rare genes."""
MAX_COMPONENTS = 200
"""The search ends here, with a warning. Raising it lets the richest data run longer."""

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
"""A component is doubtful up to this noise ratio, where a noisy one's variance is halved. Raising it blurs types."""
NOISY_SHARE = 0.25
"""A component is fully noisy from this share of noise in its scores. Raising it spares more components."""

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
