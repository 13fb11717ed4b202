import numpy as np
import pytest

from helpers import assert_close
from smssvd_sc._core.paper.spectra import leading_eigenpairs


def gram_of_rank(rank):
    values = np.random.default_rng(0).standard_normal((rank, 400))
    return values.T @ values


@pytest.mark.parametrize("rank", [3, 20, 600])
def test_converges_to_lapack(rank):
    gram = gram_of_rank(rank)
    values, vectors = leading_eigenpairs(gram, 6, start=None, tolerance=1e-10)
    assert_close(values, np.linalg.eigvalsh(gram)[::-1][:6], 1e-10)
    assert_close(gram @ vectors, vectors * values, 1e-8)


def test_one_cycle_does_not_depend_on_the_signs_of_its_start():
    gram = gram_of_rank(600)
    start = np.linalg.eigh(gram[:200, :200])[1][:, -6:]
    first, second = (leading_eigenpairs(gram, 6, start=start * sign, tolerance=np.inf)[0] for sign in (1, -1))
    assert_close(first, second, 1e-12)
