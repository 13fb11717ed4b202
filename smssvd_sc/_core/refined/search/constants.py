"""The tuning constants of the search. docs/evaluation.md says what each step buys."""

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
