"""The mathematics, on a cells x genes matrix. Nothing here knows of AnnData.

Notation, as in docs/method.md: A is the centred, weighted matrix; R = A (I - UU') is what is left of it after the
signals with loadings U; Pi is a signal's cell-side subspace, always held as gene-side directions W with Pi = R W.
`run.py` is the entry point, and picks between `paper/` and `refined/`.
"""
