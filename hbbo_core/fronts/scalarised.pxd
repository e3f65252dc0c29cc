from hbbo_core.evaluate.run cimport Run
from hbbo_core.fronts.run cimport FrontRun

# Both return a run with one objective, on the host's budget. Its other outputs are the host's.
# It learns what is left of that budget when it spends, so it must spend 0 after a pause.


# The weighted sum of the costs, each of which must stay within its limit. `start` may be None.
# It stops once it has spent this share of the host's budget.
cdef Run weighted_run(FrontRun host, weights, limits, start, double share)

# The sum of hinge(weight * (cost - anchor)). The k anchors and the k weights are further variables, which the
# caller holds fixed: so one Tape, and all that is made from it, serves for every point of the front.
cdef Run hinged_run(FrontRun host)
