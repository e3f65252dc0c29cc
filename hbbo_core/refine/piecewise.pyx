"""Exact local solves of models with kinks and steps.

Between its kinks and steps a model is smooth. A piece is solved with its walls as constraints, and the walls
that the solution leans on are then crossed, until the far side is no better.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, ceil, fabs, floor, isfinite, rint

from hbbo_core.evaluate.box cimport copy_box, new_box
from hbbo_core.evaluate.operations cimport (
    HBBO_ABS, HBBO_CEIL, HBBO_EQUAL, HBBO_FLOOR, HBBO_LESS, HBBO_LESS_EQUAL, HBBO_MAX, HBBO_MIN, HBBO_MOD,
    HBBO_NOT_EQUAL, HBBO_ROUND, HBBO_SIGN, KINKED, hbbo_operations,
)
from hbbo_core.evaluate.run cimport RUNNING, Grade, beats, enter, leave
from hbbo_core.linalg.dense cimport clear, clip, copy, largest
from hbbo_core.local.choice cimport solver_for
from hbbo_core.refine.lifting cimport Envelope, Switch
from hbbo_core.refine.subrun cimport nlp_of

cdef int MOST_CROSSINGS = 100   # in one solve
cdef double HOPELESS = 30       # crossing ends when the cutoff is this many of the last gain away
cdef double LEAST_GAIN = 1e-14  # the share of the cost by which a piece must be better
cdef double TOUCHING = 1e-10    # an argument this near a wall leans on it, in scaled variables
cdef double ACROSS = 4          # how far past a wall a crossing goes, in roundings
cdef double LEAST_ROUNDING = 1e-300     # stands in for that of 0


cdef struct Piece:
    double side, low, high      # what stands for a switch, while its argument lies between these


@cython.final
cdef class Piecewise:
    def __init__(self, Nlp host not None, Lifting lifting not None):
        cdef int n = lifting.tape.variable_count, m = lifting.tape.output_count - 1
        self.memory, self.host, self.lifting = Memory(), host, lifting
        self.nlp = nlp_of(host, lifting.tape, host.m)
        self.tape, self.solver = lifting.tape, solver_for(self.nlp)
        self.lifted, self.trial, self.box = Point(n, m), Point(host.n, host.m), new_box(self.memory, n)
        self.gradient = self.memory.doubles(n)
        self.slopes, self.first_wall = self.memory.doubles(m + 1), m - lifting.switch_count

    cdef int descend(self, Point point, Box box, Goal goal) except -1 nogil:
        cdef double before, gain
        cdef int number, _
        enter(self.host.run, "piecewise")
        self.host_box = box
        self.lift(point)
        self.solve_piece(point, goal, NO_WALLS)
        goal.warm = True
        for _ in range(MOST_CROSSINGS):
            before = point.promise.cost
            if not (self.solve_piece(point, goal, KINK_WALLS) or self.solve_piece(point, goal, ALL_WALLS)):
                break
            gain = before - point.promise.cost
            if point.promise.violation == 0 and HOPELESS * gain < before - goal.cutoff:
                break
        goal.warm = False
        for number in range(self.lifting.switch_count):
            if self.lifting.switches[number].operation in (HBBO_EQUAL, HBBO_NOT_EQUAL):
                if self.host.run.state == RUNNING and self.step_onto(number, point):
                    self.solve_piece(point, goal, NO_WALLS)
        return leave(self.host.run)

    cdef int step_onto(self, int number, Point point) except -1 nogil:
        """No slope leads to a piece with no width, like x == 0. Return whether one variable gets there."""
        cdef const double* argument = &self.tape.fixed_values[self.lifting.switches[number].argument]
        cdef double* x = self.lifted.x
        cdef int steepest = 0, j, _
        self.lift(point)
        if argument[0] == 0:
            return False
        clear(self.gradient, self.lifted.n)
        self.nlp.derivatives.add_gradient(self.first_wall + number + 1, self.gradient)
        for j in range(self.host.n):
            self.gradient[j] *= self.host_box.lower[j] < self.host_box.upper[j]
            if fabs(self.gradient[j]) > fabs(self.gradient[steepest]):
                steepest = j
        for _ in range(2):  # the second step takes out the rounding of the first
            if not isfinite(argument[0] / self.gradient[steepest]):
                return False
            x[steepest] -= argument[0] / self.gradient[steepest]
            x[steepest] = clip(x[steepest], self.host_box.lower[steepest], self.host_box.upper[steepest])
            self.choose_sides(NO_WALLS)
        return argument[0] == 0

    cdef int lift(self, Point point) except -1 nogil:
        """Give each envelope's variable a unit in which its constraints slope as much as they do in x."""
        cdef Envelope envelope
        cdef double value, unit
        cdef int n = self.host.n, e
        copy(self.lifted.x, point.x, n)
        self.host.derivatives.move_to(point.x)
        for e in range(self.lifting.envelope_count):
            self.lifted.x[n + e] = self.host.derivatives.values[self.lifting.envelopes[e].original]
            self.tape.inputs[self.lifting.first_unit + e] = 1
        self.choose_sides(NO_WALLS)
        self.solver.choose_scales(self.lifted.x)
        clear(self.solver.scale + n, self.lifting.envelope_count)
        self.nlp.largest_slopes(self.lifted, self.box, self.solver.scale, NULL, self.slopes)
        for e in range(self.lifting.envelope_count):
            envelope, value = self.lifting.envelopes[e], self.lifted.x[n + e]
            unit = largest(self.slopes + 1 + envelope.first, envelope.last - envelope.first)
            unit = unit if 0 < unit < INFINITY else 1
            self.tape.inputs[self.lifting.first_unit + e], self.lifted.x[n + e] = unit, value / unit
            self.box.lower[n + e], self.box.upper[n + e] = -INFINITY, INFINITY
        return 0

    cdef int solve_piece(self, Point point, Goal goal, Crossing crossing) except -1 nogil:
        """Return whether the piece beyond the given walls holds a clearly better point, and take it."""
        if self.host.run.state != RUNNING or self.choose_sides(crossing) < (crossing != NO_WALLS):
            return False
        self.pin_variables()
        self.nlp.evaluate(self.lifted)
        self.solver.descend(self.lifted, self.box, goal)
        copy(self.trial.x, self.lifted.x, self.host.n)
        copy(self.trial.multipliers, self.lifted.multipliers, self.host.m)
        self.host.evaluate(self.trial)
        if self.lifted.promise.violation == 0 < self.lifted.grade.violation:
            self.trial.promise = self.lifted.promise
        cdef Grade before = point.promise
        if not beats(before, self.trial.promise) and self.trial.grade.violation < INFINITY:
            point.assign(self.trial)
        return beats(point.promise, before) and (
            before.violation > 0 or point.promise.cost < before.cost - LEAST_GAIN * fabs(before.cost)
        )

    cdef int choose_sides(self, Crossing crossing) except -2 nogil:
        """Run the Tape at the lifted point, setting each switch on the way.

        Returns how many walls of the crossing's own kind were crossed, or -1 if an argument is undefined.
        """
        cdef double* values = self.tape.fixed_values
        cdef int crossed = 0, done = 0, wall = self.first_wall
        cdef double argument, beyond
        cdef bint is_kink
        cdef Switch switch
        cdef Piece piece
        for switch in self.lifting.switches[:self.lifting.switch_count]:
            self.tape.recompute(self.lifted.x, done, switch.side)
            done, argument = switch.side, values[switch.argument]
            is_kink = hbbo_operations[switch.operation].shape == KINKED
            if not isfinite(argument):
                return -1
            if crossing == ALL_WALLS or crossing == KINK_WALLS and is_kink:
                beyond = self.beyond_wall(wall, argument)
                crossed += beyond != argument and is_kink == (crossing == KINK_WALLS)
                argument = beyond
            piece = _piece_around(switch.operation, argument)
            self.tape.inputs[self.tape.rows[switch.side].a] = piece.side
            self.nlp.move_ends(wall, piece.low, piece.high)
            wall += 1
        self.tape.recompute(self.lifted.x, done, self.tape.row_count)
        copy(self.nlp.derivatives.values, values, self.tape.row_count)
        self.host.run.spend(2 * self.tape.work)
        return crossed

    cdef void pin_variables(self) noexcept nogil:
        """No solver stays exactly on a piece with no width, so what could leave it is fixed.

        One such is x == 0. Another is x <= 0, if 0 is the lower bound of x.
        """
        cdef double argument, inward
        cdef int number, wall, j
        cdef Switch switch
        copy_box(self.box, self.host_box, self.host.n)
        for number in range(self.lifting.switch_count):
            switch, wall = self.lifting.switches[number], self.first_wall + number
            argument = self.tape.fixed_values[switch.argument]
            inward = <int>(argument == self.nlp.floor[wall]) - <int>(argument == self.nlp.ceiling[wall])
            if self.nlp.floor[wall] < self.nlp.ceiling[wall] and (
                inward == 0 or hbbo_operations[switch.operation].shape == KINKED
            ):
                continue
            clear(self.gradient, self.lifted.n)
            self.nlp.derivatives.add_gradient(wall + 1, self.gradient)
            self.host.run.spend(self.lifted.n)
            for j in range(0 if self.can_move(inward) else self.host.n):
                if self.gradient[j] != 0:
                    self.box.lower[j] = self.box.upper[j] = self.lifted.x[j]

    cdef bint can_move(self, double sign) noexcept nogil:
        """Whether the bounds leave any room along the gradient, or with a sign of -1, against it."""
        cdef double slope
        cdef int j
        for j in range(self.lifted.n):
            slope = sign * self.gradient[j]
            if slope and self.lifted.x[j] != (self.box.upper if slope > 0 else self.box.lower)[j]:
                return True
        return False

    cdef double beyond_wall(self, int wall, double argument) noexcept nogil:
        """A value just past the end that the argument leans on, or the argument itself if there is none."""
        cdef double reach = TOUCHING * self.slopes[wall + 1], multiplier = self.lifted.multipliers[wall]
        if multiplier > 0 or multiplier == 0 and argument - self.nlp.floor[wall] <= reach:
            return _past(self.nlp.floor[wall], -ACROSS)
        if multiplier < 0 or self.nlp.ceiling[wall] - argument <= reach:
            return _past(self.nlp.ceiling[wall], ACROSS)
        return argument


cdef inline double _past(double value, double roundings) noexcept nogil:
    return value + roundings * max(DBL_EPSILON * fabs(value), LEAST_ROUNDING)


cdef Piece _piece_around(int operation, double s) noexcept nogil:
    """The argument s is a for one operand, a / b for MOD, and otherwise a - b."""
    cdef Piece below = Piece(-1, -INFINITY, _past(0, -1)), above = Piece(1, _past(0, 1), INFINITY)
    if operation in (HBBO_FLOOR, HBBO_MOD):
        return Piece(floor(s), floor(s), _past(floor(s) + 1, -1))
    if operation == HBBO_CEIL:
        return Piece(ceil(s), _past(ceil(s) - 1, 1), ceil(s))
    if operation == HBBO_ROUND:
        return Piece(rint(s), _past(rint(s) - 0.5, 1), _past(rint(s) + 0.5, -1))
    if operation == HBBO_SIGN:
        return above if s > 0 else below if s < 0 else Piece(0, 0, 0)
    if operation == HBBO_ABS:
        return Piece(1, 0, INFINITY) if s >= 0 else Piece(-1, -INFINITY, 0)
    if operation in (HBBO_MAX, HBBO_MIN):
        if s >= 0:
            return Piece(operation == HBBO_MAX, 0, INFINITY)
        return Piece(operation == HBBO_MIN, -INFINITY, 0)
    if operation == HBBO_LESS:
        return Piece(1, below.low, below.high) if s < 0 else Piece(0, 0, INFINITY)
    if operation == HBBO_LESS_EQUAL:
        return Piece(1, -INFINITY, 0) if s <= 0 else Piece(0, above.low, above.high)
    if s == 0:
        return Piece(operation == HBBO_EQUAL, 0, 0)
    return Piece(operation != HBBO_EQUAL, -INFINITY, INFINITY)
