"""Spreads exact points over a front.

A point adds a volume V to the rest, which grows by a face as one of its costs falls. With V/face for each
length, the sum of hinges agrees with -log(V) to second order. So a local solve ends on the front, and near
where the point adds the most.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from hbbo_core.evaluate.run cimport RUNNING, enter, leave
from hbbo_core.fronts.archive cimport NOWHERE, place_at, row_at
from hbbo_core.fronts.subsets cimport sort
from hbbo_core.fronts.volume cimport MOST_OBJECTIVES, REFERENCE
from hbbo_core.linalg.dense cimport copy

# Lengths, in the frame.
cdef double CLEAR = 1e-6        # a lead that is more than a local solve's error
cdef double SHORT = 1e-3        # keeps a point in its place
cdef double LONG = 10           # makes a hinge all but straight,
cdef double FAINT = 1e4         # and this lets a cost only break ties

cdef double LEAST_GAIN = 1e-13
cdef double FILLING = 0.5       # of V/face: the shorter, the less a solve can slide out of a concave hole
cdef double GOOD_FILL = 0.25    # of what a hole promised: with less, other starts are tried,
cdef double POOR_FILL = 0.05    # and a point with less than this is refused
cdef double NARROWEST = 0.3     # of the first hole that a pass fills: others wait for the next pass
cdef double BENT = 0.25         # of two places' distance: how far from their middle their midpoint may lie,
cdef double STRETCHED = 10      # and how many times further apart their variables, within one basin
cdef double FAR_REACH = 0.3, NEAR_REACH = 0.005


@cython.final
cdef class Spreading:
    def __init__(self, FrontRun run not None, Projection projection not None):
        self.memory, self.run, self.front, self.projection = Memory(), run, run.settled, projection
        self.n, self.k = run.space.variable_count, run.objective_count
        self.pairs = <Keyed*>self.memory.reserve(self.front.capacity << self.k, sizeof(Keyed))
        self.neighbours = self.memory.ints(1 << self.k)
        self.x, self.other_x = self.memory.doubles(self.n), self.memory.doubles(self.n)

    cdef int find_ends(self) except -1 nogil:
        """Beyond two objectives, the best point in all but one marks a corner too."""
        cdef int i
        enter(self.run, "ends")
        if self.front.count == 0:
            self.run.seen.reframe(0)
            self.front.frame = self.run.seen.frame
        for i in range(self.k):
            self.find_end(i, True)
        for i in range(self.k if self.k > 2 else 0):
            self.find_end(i, False)
        self.front.reframe(BLUR)
        return leave(self.run)

    cdef int find_end(self, int objective, bint alone) except -1 nogil:
        """The other costs count a little at first, so that of equal points the best in those is found."""
        cdef double lengths[MOST_OBJECTIVES]
        cdef const double* start = self.run.best_x
        cdef double least = INFINITY, cost, other, reach
        cdef int slot, i, stage
        cdef void* source
        for stage in range(2):
            source = <void*>self.front if stage else <void*>self.run.seen
            for slot in range((<Archive>source).slots):
                cost = 0
                for i in range(self.k):
                    if (i == objective) == alone:
                        cost += (<Archive>source).costs[slot * self.k + i] / self.front.frame.span[i]
                if (<Archive>source).marks[slot] and cost < least:
                    start, least = row_at(<Archive>source, slot), cost
        self.projection.evaluate(start)
        for other in (FAINT, INFINITY):
            for i in range(self.k):
                lengths[i] = LONG if (i == objective) == alone else other
            self.projection.aim(self.projection.place, lengths)
            reach = FAR_REACH if other == FAINT else NEAR_REACH
            if not self.projection.solve(self.projection.point.x, reach):
                return 0
        self.projection.admit()
        return 0

    cdef int list_holes(self) except -1 nogil:
        cdef double middle[MOST_OBJECTIVES]
        cdef int listed = 0, count = 0, slot, other
        cdef Keyed pair, last = Keyed(0, NOWHERE, NOWHERE)
        for slot in range(self.front.slots):
            for other in self.neighbours[:self.find_neighbours(slot)]:
                self.pairs[listed], listed = Keyed(0, min(slot, other), max(slot, other)), listed + 1
        sort(self.pairs, listed)
        for pair in self.pairs[:listed]:
            if (pair.slot != last.slot or pair.other != last.other) and self.run.state == RUNNING:
                self.halfway(pair.slot, pair.other, middle)
                pair.key = -self.front.gain(middle, False, NOWHERE).volume
                self.pairs[count], count, last = pair, count + 1, pair
                self.run.settle_up()
        sort(self.pairs, count)
        return count

    cdef int fill(self, int wanted) except -1 nogil:
        cdef int room = min(wanted - self.front.count, self.front.count), filled = 0
        cdef double least = LEAST_GAIN, gain
        cdef Keyed hole
        enter(self.run, "filling")
        self.front.reframe(BLUR)
        cdef int count = self.list_holes()
        cdef double typical = -self.pairs[count // 2].key if count else 0
        for hole in self.pairs[:count]:
            if filled == room or -hole.key < least or self.run.state != RUNNING:
                break
            gain = self.fill_hole(hole.slot, hole.other, max(least, -0.5 * hole.key), typical)
            least, filled = max(least, NARROWEST * min(gain, -hole.key)), filled + (gain > 0)
            self.run.settle_up()
        leave(self.run)
        return filled > 0

    cdef double fill_hole(self, int a, int b, double least_gain, double typical) except -1 nogil:
        """From halfway between two points; or, if that is another basin, from each of them."""
        cdef double middle[MOST_OBJECTIVES]
        cdef const double* start
        cdef double gain, total = 0
        cdef int attempt
        self.halfway(a, b, middle)
        cdef Gain hole = self.front.gain(middle, False, NOWHERE)
        if not (self.front.marks[a] and self.front.marks[b] and hole.volume >= least_gain):
            return 0
        cdef double poor_gain = max(POOR_FILL * min(hole.volume, typical), LEAST_GAIN)
        self.aim_by(middle, hole, FILLING)
        for attempt in range(3 if self.projection.can_move else 1):
            start = self.x if attempt == 0 else row_at(self.front, a if attempt == 1 else b)
            if total < GOOD_FILL * hole.volume and self.projection.solve(start, NEAR_REACH):
                gain = self.front.gain(self.projection.place, False, NOWHERE).volume
                if gain >= poor_gain and self.projection.admit() != NOWHERE:
                    total += gain
        return total

    cdef int compare(self) except -1 nogil:
        """A point may be a little off the front and yet not dominated, since points are few."""
        cdef bint has_any = False
        cdef int slot, other
        for slot in range(self.front.slots if self.projection.can_move else 0):
            if self.front.marks[slot] and not self.front.marks[slot] & COMPARED and self.run.state == RUNNING:
                if not has_any:
                    enter(self.run, "comparing basins")
                has_any, self.front.marks[slot] = True, self.front.marks[slot] | COMPARED
                for other in self.neighbours[:self.find_neighbours(slot)]:
                    if self.front.marks[other] & self.front.marks[slot] & COMPARED:
                        if self.are_apart(slot, other) and not self.challenge(other, slot):
                            self.challenge(slot, other)
                self.run.settle_up()
        if has_any:
            leave(self.run)
        return has_any

    cdef int are_apart(self, int a, int b) except -1 nogil:
        cdef double middle[MOST_OBJECTIVES]
        cdef double length = 0, bend = 0
        cdef int i
        for i in self.run.space.discrete[:self.run.space.discrete_count]:
            if row_at(self.front, a)[i] != row_at(self.front, b)[i]:
                return True
        self.halfway(a, b, middle)
        self.projection.evaluate(self.x)
        for i in range(self.k):
            length = max(length, fabs(place_at(self.front, a)[i] - place_at(self.front, b)[i]))
            bend += fabs(self.projection.place[i] - middle[i])
        return not (
            bend <= BENT * length
            and self.distance(row_at(self.front, a), row_at(self.front, b)) <= STRETCHED * length
        )

    cdef int challenge(self, int holder, int rival) except -1 nogil:
        """Solve for the holder's place from both points. Return whether the rival's basin wins it."""
        self.aim_at(place_at(self.front, holder))
        if not self.projection.solve(row_at(self.front, rival), NEAR_REACH):
            return False
        cdef double cost = self.projection.point.grade.cost + CLEAR / SHORT
        if cost >= 0:   # which the holder has where it stands
            return False
        copy(self.other_x, self.projection.point.x, self.n)
        if not self.projection.solve(row_at(self.front, holder), NEAR_REACH):
            return False
        if self.projection.point.grade.cost <= cost or not self.projection.evaluate(self.other_x):
            return False
        cdef bint is_end = self.is_end(holder)
        cdef int slot = self.projection.admit()
        if slot != NOWHERE and slot != holder and not is_end:
            self.front.drop(holder)
        return slot != NOWHERE

    cdef int harvest(self, double least_gain) except -1 nogil:
        cdef double place[MOST_OBJECTIVES]
        cdef const double* row
        cdef int count = 0, news = 0, slot
        cdef Keyed rough
        enter(self.run, "harvest")
        for slot in range(self.run.seen.slots):
            self.front.scale(self.run.seen.costs + slot * self.k, place)
            if self.run.seen.marks[slot] and self.is_news(place, least_gain):
                self.pairs[count] = Keyed(-self.front.gain(place, False, NOWHERE).volume, slot, 0)
                count += 1
        sort(self.pairs, count)
        for rough in self.pairs[:count]:
            row = row_at(self.run.seen, rough.slot)
            self.front.scale(self.run.seen.costs + rough.slot * self.k, place)
            if self.run.state == RUNNING and self.is_news(place, least_gain):
                self.aim_at(place)
                if self.projection.can_move and self.projection.solve(row, NEAR_REACH):
                    if self.is_news(self.projection.place, least_gain):
                        news += self.projection.admit() != NOWHERE
                else:
                    news += self.run.offer(self.front, row, 1, row + self.n, 1) != NOWHERE
            self.run.settle_up()
        if self.run.state == RUNNING:
            self.run.seen.clear()
        leave(self.run)
        return news > 0

    cdef double climb(self) except -1 nogil:
        cdef double total = 0, gained
        cdef int slot, moved
        cdef Gain gain
        enter(self.run, "climbing")
        for slot in range(self.front.slots):
            self.pairs[slot].slot = self.front.is_chosen[slot] and not self.is_end(slot)
        for slot in range(self.front.slots):
            if not (self.pairs[slot].slot and self.front.is_chosen[slot] and self.run.state == RUNNING):
                continue
            gain = self.front.gain(place_at(self.front, slot), True, slot)
            self.aim_by(place_at(self.front, slot), gain, 1)
            if self.projection.solve(row_at(self.front, slot), NEAR_REACH):
                gained = self.front.gain(self.projection.place, True, slot).volume - gain.volume
                moved = self.projection.admit() if gained > LEAST_GAIN else NOWHERE
                if moved != NOWHERE:
                    if moved != slot:
                        self.front.drop(slot)
                    self.front.is_chosen[moved], self.pairs[moved].slot, total = True, False, total + gained
            self.run.settle_up()
        leave(self.run)
        return total

    cdef bint is_news(self, const double* place, double least_gain) noexcept nogil:
        cdef double lag, lead, least_lead = INFINITY
        cdef int slot, i
        cdef bint beats_one = False
        for slot in range(self.front.slots):
            lag, lead = -INFINITY, -INFINITY
            for i in range(self.k if self.front.marks[slot] else 0):
                lag = max(lag, place[i] - place_at(self.front, slot)[i])
                lead = max(lead, place_at(self.front, slot)[i] - place[i])
            if -INFINITY < lead <= BLUR:
                return False
            beats_one |= lag <= BLUR and lead > CLEAR
            least_lead = min(least_lead, lead) if self.front.marks[slot] else least_lead
        self.front.work += 3 * self.front.slots
        for i in range(self.k):
            beats_one |= place[i] < -CLEAR or place[i] > REFERENCE and least_lead > CLEAR
        return beats_one or self.front.gain(place, False, NOWHERE).volume > max(least_gain, LEAST_GAIN)

    cdef double median_gain(self) noexcept nogil:
        cdef int count = 0, slot
        for slot in range(self.front.slots):
            if self.front.marks[slot]:
                self.pairs[count].key = self.front.gain(place_at(self.front, slot), False, slot).volume
                count += 1
        sort(self.pairs, count)
        return self.pairs[count // 2].key if count else 0

    cdef int find_neighbours(self, int slot) noexcept nogil:
        """List the nearest point in each orthant around this one, and return how many there are."""
        cdef double nearest[1 << MOST_OBJECTIVES]
        cdef const double* place = place_at(self.front, slot)
        cdef double distance, step
        cdef int count = 0, orthant, other, i
        if not self.front.marks[slot]:
            return 0
        for orthant in range(1 << self.k):
            nearest[orthant] = INFINITY
        for other in range(self.front.slots):
            distance, orthant = 0, 0
            for i in range(self.k):
                step = place_at(self.front, other)[i] - place[i]
                distance, orthant = distance + step * step, 2 * orthant + (step > 0)
            if distance < nearest[orthant] and self.front.marks[other] and other != slot:
                nearest[orthant], self.neighbours[orthant] = distance, other
        for orthant in range(1 << self.k):
            if nearest[orthant] < INFINITY:
                self.neighbours[count], count = self.neighbours[orthant], count + 1
        self.front.work += self.k * self.front.slots
        return count

    cdef void halfway(self, int a, int b, double* place) noexcept nogil:
        """Also set `x` halfway between their variables."""
        cdef int j
        for j in range(self.k):
            place[j] = 0.5 * (place_at(self.front, a)[j] + place_at(self.front, b)[j])
        for j in range(self.n):
            self.x[j] = 0.5 * row_at(self.front, a)[j] + 0.5 * row_at(self.front, b)[j]

    cdef void aim_by(self, const double* place, Gain gain, double share) noexcept nogil:
        cdef int i
        for i in range(self.k):
            gain.faces[i] = share * gain.volume / gain.faces[i] if gain.volume > 0 else SHORT
        self.projection.aim(place, gain.faces)

    cdef void aim_at(self, const double* place) noexcept nogil:
        cdef Gain nothing
        nothing.volume = 0
        self.aim_by(place, nothing, 0)

    cdef double distance(self, const double* x, const double* other) noexcept nogil:
        cdef double most = 0, size
        cdef int j
        for j in range(self.n):
            size = max(fabs(x[j]), fabs(other[j]), self.projection.nlp.size[j])
            size = min(10 * size, self.projection.nlp.span[j])
            most = max(most, fabs(x[j] - other[j]) / size) if x[j] != other[j] else most
        return most

    cdef bint is_end(self, int slot) noexcept nogil:
        cdef int i
        for i in range(self.k):
            if place_at(self.front, slot)[i] <= BLUR and self.front.end(i) == slot:
                return True
        return False
