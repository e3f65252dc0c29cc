from hbbo_core.evaluate.run cimport Run
from hbbo_core.evaluate.tape cimport Tape


# A run on a Tape that is made from the host's. Its evaluations and work are all charged to the host.
# Its constraints start as "at most 0", with no tolerance.
cdef Run subrun_of(Run host, Tape tape)
