from hbbo_core.interval.fbbt cimport Fbbt
from hbbo_core.refine.sub_nlp cimport SubNlp

# What makes a model worth a MILP.
cdef enum:
    LARGE = 200         # variables, in a linear one
    FEWEST_CHOICES = 6  # discrete variables, kinks or steps


cdef struct Terrain:
    bint opaque         # a black box
    bint rough          # that, or formulas with kinks or steps
    bint stepped        # that, or formulas with steps
    bint level          # the objective is constant, so any feasible point will do
    bint convex, discrete
    bint dear           # a point takes so much work that few rounds can be had
    bint sampled        # a fit whose every round is a whole search of a sample


cdef Terrain black_box(bint discrete) noexcept

# `fbbt` is None for a black box, and where no point is feasible.
cdef Terrain terrain_of(SubNlp sub_nlp, Fbbt fbbt) except *

# The work at which the late parts are set up; infinite if none could suit.
cdef double late_parts_at(Fbbt fbbt, Terrain terrain) noexcept
