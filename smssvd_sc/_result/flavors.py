"""The one place that knows which flavor is which. Other code asks what a flavor does."""

from typing import Literal, NamedTuple, TypeAlias

from .._arguments import require_choice

Flavor: TypeAlias = Literal["refined", "paper"]


class Traits(NamedTuple):
    """A flavor without programs is described by its loadings. One that `centres_batches` searches within them."""

    has_programs: bool
    centres_batches: bool


_TRAITS = {
    "refined": Traits(has_programs=True, centres_batches=False),
    "paper": Traits(has_programs=False, centres_batches=True),
}


def traits_of(flavor: str) -> Traits:
    require_choice("flavor", flavor, tuple(_TRAITS))
    return _TRAITS[flavor]
