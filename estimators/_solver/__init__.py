"""Minimax regret by decomposition, on HiGHS. It knows arrays, not assets.

From the bottom up:

- ``vertices``: risk measures as weighted sums of tail sums.
- ``highs``: one warm LP, and the clock that bounds a fit.
- ``problem``: the losses and the feasible polytope.
- ``dual``: the best risk of a vertex with few tails.
- ``priced``, ``master``: a growing relaxation of the regret, with a proven bound.
- ``descent``: the loop that closes the gap between that bound and a portfolio.
- ``best_risks``: best risks on demand, and bounds for those not solved.
- ``regret``: the two stages.
- ``workspace``: scaling, the certificate, and the only class that callers need.
"""
