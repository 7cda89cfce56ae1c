package watch

import (
	"cmp"
	"encoding/binary"
	"slices"
)

// cycle is waits of which each waits for the next, and the last for the first.
// The oldest comes first.
type cycle []*Wait

// cycleKey is the serial numbers of a cycle. It is the same whoever finds it.
type cycleKey string

func newCycle(ring []*node) cycle {
	oldest := slices.Index(ring, slices.MinFunc(ring, func(a, b *node) int { return olderFirst(a.Wait, b.Wait) }))
	c := make(cycle, len(ring))
	for i := range c {
		c[i] = ring[(oldest+i)%len(ring)].Wait
	}
	return c
}

func (c cycle) key() cycleKey {
	var key []byte
	for _, w := range c {
		key = binary.BigEndian.AppendUint64(key, w.serial)
	}
	return cycleKey(key)
}

func (c cycle) after(i int) *Wait { return c[(i+1)%len(c)] }

func (c cycle) linked() bool {
	for i, w := range c {
		if !w.waitsFor(c.after(i)) {
			return false
		}
	}
	return true
}

// confirm reports whether ring is a true cycle, and announces it if it is new.
//
// The search read each edge at another moment, so they may never have existed
// together. Here they are read again, between two looks at every member's sleep.
// A goroutine that slept throughout held the same locks throughout, so all the
// edges existed at once.
func (r *Recorder) confirm(ring []*node) bool {
	c := newCycle(ring)
	if !c.linked() {
		return false
	}
	views := c.views()
	if slices.ContainsFunc(ring, func(n *node) bool { return n.sleep.Load() != n.sleepSeen }) {
		return false
	}
	stands, isNew := r.keep(c)
	if isNew {
		r.announce(views)
	}
	return stands
}

// keep remembers c until one of its waits ends, so that it is announced once.
func (r *Recorder) keep(c cycle) (stands, isNew bool) {
	key := c.key()
	r.guard.Lock()
	defer r.guard.Unlock()
	if slices.ContainsFunc(c, func(w *Wait) bool { return w.ended }) {
		return false, false // it may have been announced and dropped already
	}
	if r.cycles[key] != nil {
		return true, false
	}
	r.cycles[key] = c
	for _, w := range c {
		if w.cycles == nil {
			w.cycles = map[cycleKey]struct{}{}
		}
		w.cycles[key], w.listed = struct{}{}, true
	}
	return true, true
}

// dropCycles forgets the cycles that w was in. It returns the members that are
// left in none, but may be in one that was passed over for a shorter one.
// The guard is held.
func (r *Recorder) dropCycles(w *Wait) (forks []*Wait) {
	for key := range w.cycles {
		for _, member := range r.cycles[key] {
			delete(member.cycles, key)
			if member != w && len(member.cycles) == 0 && member.mayWaitForMany() {
				forks = append(forks, member)
			}
		}
		delete(r.cycles, key)
	}
	slices.SortFunc(forks, olderFirst)
	return forks
}

func olderFirst(a, b *Wait) int { return cmp.Compare(a.serial, b.serial) }
