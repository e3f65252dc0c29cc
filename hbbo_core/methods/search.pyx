"""What every method has in common: stepping without the GIL, and a state that can be saved."""

from libc.math cimport INFINITY

from hbbo_core.evaluate.run cimport RUNNING, monotonic_seconds
from hbbo_core.support.memory cimport view

from collections import namedtuple

Findings = namedtuple(
    "Findings",
    "multipliers conflict rounds rounds_at_best runaway singular fading dual population is_rough",
    defaults=[None, None, None, None, (), (), (), None, None, False],
    module=__name__,  # which namedtuple cannot find out from Cython, and pickle needs
)


cdef class Search:
    # A method raises its own when its arrays change, or when it would go on from them in another way.
    state_number = 1

    def __init__(self, Run run not None, seed, options):
        self.memory, self.run, self.random = Memory(), run, Random(seed % 2**64)

    cdef int step(self) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef bint is_smooth(self) noexcept nogil:
        return False

    def advance(self, double seconds=INFINITY):
        """Take one step, and more until `seconds` have passed. Returns whether the run has stopped."""
        cdef double pause = monotonic_seconds() + seconds
        with nogil:
            while self.run.state == RUNNING:
                self.step()
                if pause < INFINITY and monotonic_seconds() >= pause:
                    break
        return self.run.state != RUNNING

    @property
    def progress(self):
        """The share of its own plan that the method has carried out; caps are not considered."""
        return 0.0

    def conclude(self):
        """Settle the run's answer, and return what the method has learnt about it."""
        return Findings(population=self.parents())

    def parents(self):
        """Return the points of the method's population, best first, if it has one."""
        return None

    @property
    def dual(self):
        """What is proved so far, or None."""
        return None

    def prove_on(self, double work):
        """Let a run that has stopped go on with its proof alone. Returns whether there is any to do."""
        return False

    def proof_state(self):
        """Return a copy of the proof's arrays, or None. Their sizes vary, so they are not among `arrays`."""
        return None

    def restore_proof(self, state):
        """Raise ValueError, or an error of lookup, unless it is safe to go on from."""

    def prepare(self, state):
        """Take on the form of a saved state, before that is written through `arrays`."""

    def arrays(self):
        """Return writable views of the state, which is complete between two steps."""
        return {**self.run.arrays(), "random": view(self, self.random.state, 4, "uint64")}

    def check_restored(self):
        """Raise ValueError unless what was written through `arrays` is safe to go on from."""
        self.run.check_restored()
