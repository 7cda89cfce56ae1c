package rwlock

import (
	"math/bits"
	"slices"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
)

const (
	bucketSlots = 3
	nodeBuckets = 32
	// maxNodes is enough for a few thousand readers at once. A table with more is
	// crowded: it takes too long to scan, and too much memory to keep.
	maxNodes = 128
)

// holdTable records each goroutine's read holds. It is a trie of buckets, in which
// the digits of a goroutine's id pick its path. A reader uses the first slot on that
// path that is free or already its own, so it may have holds in several.
//
// Slots never move, and only a goroutine itself takes and frees its own. So no
// search needs a lock. The methods hide their work from the race detector.
type holdTable struct {
	// root is part of the lock, and serves until readers crowd or disturb each other
	// there. Once it has a child, new holds start at the child.
	root  bucket
	nodes seam.Int32
}

// node is a level of the trie. Each of its buckets has a cache line to itself.
type node struct {
	used    seam.Uint32 // a bit for each bucket that a scan must visit
	_       [60]byte
	buckets [nodeBuckets]bucket
}

type bucket struct {
	slots [bucketSlots]slot
	child seam.Pointer[node]
	_     [8]byte
}

// pathOf returns the number whose digits lead to g's slots. It differs for each goroutine.
// Ids that are a power of two apart get different buckets, because an idle processor
// steals half of a run queue, so that such goroutines often run side by side.
func pathOf(g aqs.GoroutineID) uint64 { return uint64(g) + uint64(g)/nodeBuckets*11 }

// add records one more hold of g, which is the caller, and returns its slot. It
// returns nil if the hold is uncounted and the table has no room for such a hold.
func (t *holdTable) add(g aqs.GoroutineID, kind holdKind) *slot {
	hideFromRace()
	s := t.place(g, kind)
	showToRace()
	return s
}

func (t *holdTable) place(g aqs.GoroutineID, kind holdKind) *slot {
	if t.root.child.Load() == nil {
		slots := t.root.slots[:]
		if kind == uncounted {
			slots = slots[:1] // or two readers would keep writing to one cache line
		}
		for i := range slots {
			if s, usable := slots[i].add(g, kind); usable {
				return s
			}
		}
	}
	for b, path := &t.root, pathOf(g); ; {
		b, path = t.childOf(b).use(path), path/nodeBuckets
		for i := range uint64(bucketSlots) {
			if s, usable := b.slots[(path+i)%bucketSlots].add(g, kind); usable {
				return s
			}
		}
		if kind == uncounted && t.crowded() {
			return nil
		}
	}
}

// childOf returns b's child, which it makes if there is none.
func (t *holdTable) childOf(b *bucket) *node {
	for {
		if n := b.child.Load(); n != nil {
			return n
		}
		if b.child.CompareAndSwap(nil, new(node)) {
			t.nodes.Add(1)
		}
	}
}

// use returns the bucket that the last digit of path picks, and marks it as used.
func (n *node) use(path uint64) *bucket {
	i := path % nodeBuckets
	if n.used.Load()&(1<<i) == 0 {
		n.used.Or(1 << i)
	}
	return &n.buckets[i]
}

// home returns the first slot that add would try for g.
func (t *holdTable) home(g aqs.GoroutineID) *slot {
	if n := t.root.child.Load(); n != nil {
		path := pathOf(g)
		return &n.buckets[path%nodeBuckets].slots[path/nodeBuckets%bucketSlots]
	}
	return &t.root.slots[0]
}

// remove forgets one hold of g, which is the caller. It reports false if g has none.
func (t *holdTable) remove(g aqs.GoroutineID) (kind holdKind, found bool) {
	hideFromRace()
	if s := t.home(g); s.load().reader() == g {
		kind, found = s.drop(), true
	} else if s = t.find(g); s != nil {
		kind, found = s.drop(), true
	}
	showToRace()
	return kind, found
}

// find returns one of g's slots, or nil.
func (t *holdTable) find(g aqs.GoroutineID) (found *slot) {
	t.visitSlotsOf(g, func(s *slot) bool { found = s; return false })
	return found
}

// count returns the holds of g, which is the caller or asleep.
func (t *holdTable) count(g aqs.GoroutineID) (holds int) {
	hideFromRace()
	t.visitSlotsOf(g, func(s *slot) bool { holds += 1 + int(s.nested.Load()); return true })
	showToRace()
	return holds
}

// visitSlotsOf calls visit for each slot of g, for as long as that returns true.
func (t *holdTable) visitSlotsOf(g aqs.GoroutineID, visit func(*slot) bool) {
	for b, path := &t.root, pathOf(g); ; path /= nodeBuckets {
		for i := range b.slots {
			if s := &b.slots[i]; s.load().reader() == g && !visit(s) {
				return
			}
		}
		n := b.child.Load()
		if n == nil {
			return
		}
		b = &n.buckets[path%nodeBuckets]
	}
}

// readers returns the goroutines that have a slot, in ascending order.
// Any goroutine may call it. One that comes or goes meanwhile may be left out.
func (t *holdTable) readers() (ids []aqs.GoroutineID) {
	hideFromRace()
	t.root.visitAll(func(s *slot) {
		if g := s.load().reader(); g != 0 {
			ids = append(ids, g)
		}
	})
	showToRace()
	slices.Sort(ids)
	return slices.Compact(ids)
}

// markAllCounted marks the uncounted holds as counted, and returns their number.
func (t *holdTable) markAllCounted() (holds int) {
	hideFromRace()
	t.root.visitAll(func(s *slot) { holds += s.markCounted() })
	showToRace()
	return holds
}

// visitAll calls visit for each slot in b and below it that may be in use.
func (b *bucket) visitAll(visit func(*slot)) {
	for i := range b.slots {
		visit(&b.slots[i])
	}
	if n := b.child.Load(); n != nil {
		for used := n.used.Load(); used != 0; used &= used - 1 {
			n.buckets[bits.TrailingZeros32(used)].visitAll(visit)
		}
	}
}

func (t *holdTable) crowded() bool { return t.nodes.Load() > maxNodes }

// shrink drops every node. Nobody may have a hold.
func (t *holdTable) shrink() {
	hideFromRace()
	t.root.child.Store(nil)
	t.nodes.Store(0)
	showToRace()
}
