"""Every number that shapes the default flavor's statistics. docs/method.md says what each step buys."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Constants:
    """A run reads `refined.CONSTANTS` once. Tests and ablations put a changed copy there."""

    # Noise
    weigh_genes: bool = True
    balance_cells: bool = True
    variance_floor: float = 0.1  # of the median gene's: barely detected genes must not be blown up
    least_noise: float = 0.25  # of its sampling noise, a gene keeps however many components explain it
    tail_z: float = 2.0  # beyond it, a t statistic is corrected for skewness
    vouching_z: float = 4.0  # beyond it, the test trusts the uncorrected t

    # The sample
    sample_cells: int = 10_000  # at least
    sample_share: float = 0.2  # of the non-zeros, within the next two bounds
    sample_entries: tuple[float, float] = (30e6, 120e6)
    dense_entries: int = 2_000_000  # up to this size it is dense, in double precision

    # Drafts
    broad_drafts: int = 32
    krylov_steps: int = 3
    narrow_drafts: int = 64
    seeds: int = 256  # genes probed in a narrow round
    seed_peers: int = 101  # genes with a like mean, beside which a seed stands out
    well_detected: float = 0.3  # below this share of the cells, a gene is a worse seed
    partner_z: float = 3.75
    least_promise: float = 2.0  # the sum of the partners' squared excesses over `partner_z`

    # The vote
    draft_votes: int = 2
    final_votes: int = 2
    voting_z: float = 3.25
    least_say: float = 0.003  # keeps a broad component of which no single gene is sure
    fewest_genes: int = 4  # no gene of a draft counts more than the one of this rank

    # The test
    fewest_cells: int = 3  # likewise for cells
    fewest_genes_to_agree: int = 16  # among fewer, a near-perfect correlation comes cheaply
    most_crowding: float = 3.0  # genes whose noise sits in fewer than one in so many cells are discounted

    # Shared reads
    family_genes: int = 3
    followers: int = 20  # the next genes, which back a program
    follower_evidence: float = 0.6  # of the family's, below which they do not back it
    least_excess: float = 0.5  # variance above the trend, over the variance that they share
    panel_genes: int = 500  # fewer were all picked to vary, so their trend is not sampling noise

    # When to stop
    broad_yield: float = 0.1  # a kind of round goes on while it adds more than this share of all that is found
    narrow_yield: float = 0.05
    max_components: int = 200

    # A signal's genes
    false_genes: float = 0.02  # expected in a signal
    share_of_top_gene: float = 0.25  # of the t of the gene that has the next rank
    top_gene: int = 5
    ample_effect: float = 0.45  # over the gene's noise
    leak: float = 0.02  # of what the components explain in a gene counts as its noise

    # Signals of several dimensions
    same_genes: float = 0.75
    nearly_same_genes: float = 0.65  # of one's genes reach half the bar in the other
    most_rayleigh: float = 2.5
    most_contrast: float = 0.45

    # Programs
    ray_genes: int = 30  # an axis's strongest genes, which say where its ray goes
    ray_focus: float = 6.0  # a gene's say falls with this power of its cosine to the ray
    dissent: float = 1.0  # how much the genes' variance about a ray holds it to its axis
    same_ray: float = 0.8  # this and the next are cosines
    far_from_a_ray: float = 0.55
    strong_gene: float = 10.0  # the t of a gene that can start a ray
    rays_in_a_gene: int = 4
    split_cost: float = 0.5  # of the entropy of splitting cells into off and on
    least_rise: float = 0.25  # a split explains at least this much of what the best one does in the top genes

    # Lengths in the embedding
    discount_chance: bool = True
    least_factor: float = 0.1  # for reliability and depth
    depth_power: float = 0.25
    state_cells: float = 5.0  # so few carriers earn no boost for rarity
    fade: float = 0.25  # of components that do not stand out from noise


CONSTANTS = Constants()
