"""The steps that follow a run. Each calls the Python function of its name."""

from .naming import annotate, cell_types
from .results import convert, project, report, scores
from .tables import associate, compare, match, means, programs

STEPS = {
    step.name: step
    for step in (annotate, cell_types, programs, match, compare, means, associate, scores, project, report, convert)
}
