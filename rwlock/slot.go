package rwlock

import (
	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
)

// holdKind says whether the state word includes a read hold. Its value is what
// such a hold adds to a record.
type holdKind int64

const (
	counted   holdKind = 0
	uncounted holdKind = 1
)

// record is a goroutine's id, above the number of its holds in one slot that are
// uncounted. The id is zero if the slot is free.
type record int64

// vacant is the record of a slot that has been freed. It differs from zero, the record
// of a slot that nobody has had, because only then is the slot's bucket marked as used.
const vacant record = 1 << 62

const (
	uncountedBits = 3
	maxUncounted  = 1<<uncountedBits - 1
)

func newRecord(g aqs.GoroutineID, kind holdKind) record {
	return record(g)<<uncountedBits + record(kind)
}

func (r record) reader() aqs.GoroutineID { return aqs.GoroutineID(r &^ vacant >> uncountedBits) }
func (r record) uncounted() int          { return int(r & maxUncounted) }

// slot has read holds of one goroutine. Only that goroutine changes it, except
// that any other may call markCounted.
type slot struct {
	record seam.Int64
	// nested counts the holds beyond the first, so that a plain lock and unlock
	// write to the slot once each.
	nested seam.Int32
}

func (s *slot) load() record { return record(s.record.Load()) }

func (s *slot) swap(old, next record) bool { return s.record.CompareAndSwap(int64(old), int64(next)) }

// reclaim takes s, if it is vacant, for an uncounted hold of g.
func (s *slot) reclaim(g aqs.GoroutineID) bool { return s.swap(vacant, newRecord(g, uncounted)) }

// releaseOnly frees s if all that it has is one uncounted hold of g.
func (s *slot) releaseOnly(g aqs.GoroutineID) bool {
	return s.nested.Load() == 0 && s.swap(newRecord(g, uncounted), vacant)
}

// add records a hold of g, and reports true, if s is free or has other holds of g.
// It returns s, or nil if s has no room for another uncounted hold.
func (s *slot) add(g aqs.GoroutineID, kind holdKind) (added *slot, usable bool) {
	switch r := s.load(); {
	case r.reader() == 0 && s.swap(r, newRecord(g, kind)):
		return s, true
	case r.reader() != g:
		return nil, false
	case kind == uncounted && r.uncounted() == maxUncounted:
		return nil, true
	case kind == uncounted:
		s.record.Add(1)
	}
	s.nested.Add(1)
	return s, true
}

// drop forgets one hold, an uncounted one if there is any, and returns its kind.
func (s *slot) drop() holdKind {
	if s.nested.Load() == 0 {
		return holdKind(s.record.Swap(int64(vacant)) & maxUncounted)
	}
	s.nested.Add(-1)
	for r := s.load(); r.uncounted() > 0; r = s.load() {
		if s.swap(r, r-1) {
			return uncounted
		}
	}
	return counted
}

// markCounted marks the uncounted holds as counted, and returns their number.
func (s *slot) markCounted() int {
	if s.load().uncounted() == 0 {
		return 0
	}
	return record(s.record.And(^maxUncounted)).uncounted()
}
