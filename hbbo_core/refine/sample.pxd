from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.local.squares cimport Squares


# A Tape with the same constraints, whose objective estimates `sign` times the sum of all the squares from
# a few: one for each of the uniform `draws`, with a chance in proportion to its share.
cdef Tape sample_of(Tape tape, Squares squares, double sign, object shares, object draws)
