package rwlock

import (
	"maps"
	"slices"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
)

const slotCount = 16

// holdTable counts each goroutine's read holds. A reader has one record: in its
// home slot, which its id picks; or else in any free slot; or else in overflow.
//
// Only a goroutine itself makes, changes and removes its record. So whatever the
// others do meanwhile, strays and overflowed cannot hide it from its own search.
type holdTable struct {
	strays     seam.Int32 // records in a slot other than their home
	overflowed seam.Bool  // overflow is not nil
	slots      [slotCount]slot

	guard    seam.Guard
	overflow map[aqs.GoroutineID]int // dropped when empty, since a map never shrinks
}

// slot counts the holds beyond the first, so that a plain lock and unlock write
// to it once each.
type slot struct {
	reader seam.Int64 // zero if the slot is free
	nested seam.Int32
}

// count returns the holds of g, which is the caller or asleep.
func (t *holdTable) count(g aqs.GoroutineID) int {
	if s := t.find(g); s != nil {
		return 1 + int(s.nested.Load())
	}
	return t.adjustOverflow(g, 0)
}

// add records one more hold of g, which is the caller.
func (t *holdTable) add(g aqs.GoroutineID) {
	if s := t.find(g); s != nil {
		addHidden(&s.nested, 1)
	} else if t.adjustOverflow(g, 1) == 0 && !t.home(g).claim(g) {
		t.addStray(g)
	}
}

// removeStray forgets one hold of g, which is the caller and is not in its home
// slot. It reports false if g has none.
func (t *holdTable) removeStray(g aqs.GoroutineID) bool {
	s := t.findStray(g)
	if s == nil {
		return t.adjustOverflow(g, -1) > 0
	}
	if s.drop() {
		addHidden(&t.strays, -1)
	}
	return true
}

// readers returns the goroutines that have a record, in ascending order.
// Any goroutine may call it. One that comes or goes meanwhile may be left out.
func (t *holdTable) readers() []aqs.GoroutineID {
	t.guard.Lock()
	ids := slices.Collect(maps.Keys(t.overflow))
	t.guard.Unlock()
	for i := range t.slots {
		if g := t.slots[i].reader.Load(); g != 0 {
			ids = append(ids, aqs.GoroutineID(g))
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids) // one that left and came back may have been seen twice
}

func (t *holdTable) home(g aqs.GoroutineID) *slot { return &t.slots[uint(g)%slotCount] }

// find returns g's slot, or nil.
func (t *holdTable) find(g aqs.GoroutineID) *slot {
	if s := t.home(g); s.isOf(g) {
		return s
	}
	return t.findStray(g)
}

func (t *holdTable) findStray(g aqs.GoroutineID) *slot {
	if t.strays.Load() == 0 {
		return nil
	}
	for i := range t.slots {
		if s := &t.slots[i]; s.isOf(g) {
			return s
		}
	}
	return nil
}

func (t *holdTable) addStray(g aqs.GoroutineID) {
	for i := range aqs.GoroutineID(slotCount - 1) {
		if s := t.home(g + 1 + i); s.reader.Load() == 0 && s.claim(g) {
			addHidden(&t.strays, 1)
			return
		}
	}
	t.guard.Lock()
	if t.overflow == nil {
		t.overflow = map[aqs.GoroutineID]int{}
		t.overflowed.Store(true)
	}
	t.overflow[g] = 1
	t.guard.Unlock()
}

// adjustOverflow adds delta to g's record in overflow, if it has one there.
// It returns the holds from before, or zero.
func (t *holdTable) adjustOverflow(g aqs.GoroutineID, delta int) (before int) {
	if !t.overflowed.Load() {
		return 0
	}
	t.guard.Lock()
	defer t.guard.Unlock()
	switch before = t.overflow[g]; {
	case before == 0:
	case before+delta > 0:
		t.overflow[g] = before + delta
	case len(t.overflow) > 1:
		delete(t.overflow, g)
	default:
		t.overflow = nil
		t.overflowed.Store(false)
	}
	return before
}

func (s *slot) isOf(g aqs.GoroutineID) bool { return s.reader.Load() == int64(g) }

func (s *slot) claim(g aqs.GoroutineID) bool {
	hideFromRace()
	claimed := s.reader.CompareAndSwap(0, int64(g))
	showToRace()
	return claimed
}

// drop forgets one hold, and reports whether that has freed the slot.
func (s *slot) drop() (freed bool) {
	hideFromRace()
	if freed = s.nested.Load() == 0; freed {
		s.reader.Store(0)
	} else {
		s.nested.Add(-1)
	}
	showToRace()
	return freed
}

func addHidden(n *seam.Int32, delta int32) {
	hideFromRace()
	n.Add(delta)
	showToRace()
}
