package watch

import (
	"cmp"
	"slices"
	"time"
)

// Stall is the waits for a resource that has served none of them for too long, and
// then the waits of its holders. Resources whose holders wait for each other are one stall.
type Stall struct {
	Waits []View
	// Circular says that there are holders, and each waits for a resource of this stall.
	Circular bool
	// Cycle is set if it is Circular. Each of its waits is held up by the next.
	Cycle []View
	// Snapshot is the one that it was found in.
	Snapshot *Snapshot

	blockages []*Blockage // the one that has been idle longest is first
	secondary bool        // a holder waits in another stall
}

// Stalls returns the stalls of resources that have been idle for at least after.
// Those that follow from another come last, and otherwise the longest is first.
func (s *Snapshot) Stalls(after time.Duration) (stalls []Stall) {
	isStalled := func(b *Blockage) bool { return b.Idle >= after }
	if !slices.ContainsFunc(s.blockages, isStalled) {
		return nil
	}
	for _, group := range s.components() {
		if !slices.ContainsFunc(group, isStalled) {
			continue
		}
		circular := s.isCircular(group)
		if !circular {
			group = slices.DeleteFunc(group, func(b *Blockage) bool { return !isStalled(b) })
		}
		stalls = append(stalls, s.newStall(group, circular, isStalled))
	}
	slices.SortStableFunc(stalls, func(a, b Stall) int {
		switch {
		case a.secondary == b.secondary:
			return longerFirst(a.blockages[0], b.blockages[0])
		case a.secondary:
			return 1
		}
		return -1
	})
	return stalls
}

func longerFirst(a, b *Blockage) int {
	return cmp.Or(cmp.Compare(b.Idle, a.Idle), cmp.Compare(a.waits[0], b.waits[0]))
}

func (s *Snapshot) newStall(group []*Blockage, circular bool, isStalled func(*Blockage) bool) Stall {
	slices.SortFunc(group, longerFirst)
	stall, included := Stall{Circular: circular, Snapshot: s, blockages: group}, map[int]bool{}
	for _, b := range group {
		for _, i := range b.waits {
			included[i], stall.Waits = true, append(stall.Waits, s.Waits[i])
		}
	}
	for _, b := range group {
		for _, holder := range b.Holders {
			if i, waiting := s.byGoroutine[holder]; waiting && !included[i] {
				v := s.Waits[i]
				included[i], stall.Waits = true, append(stall.Waits, v)
				stall.secondary = stall.secondary || v.Blockage != nil && isStalled(v.Blockage)
			}
		}
	}
	if circular {
		stall.Cycle = s.cycleFrom(group[0].waits[0])
	}
	return stall
}

// cycleFrom follows the waits of a circular stall until they repeat.
func (s *Snapshot) cycleFrom(wait int) (cycle []View) {
	place := map[int]int{}
	for ; ; wait = s.holdsUp(wait) {
		if i, seen := place[wait]; seen {
			return cycle[i:]
		}
		place[wait], cycle = len(cycle), append(cycle, s.Waits[wait])
	}
}

// holdsUp returns the wait of a goroutine that is in the way of a wait of a circular stall.
func (s *Snapshot) holdsUp(wait int) int {
	v := s.Waits[wait]
	b := v.Blockage
	if v.Shared && b.Need == NeedLock && len(b.holds) > 0 && !slices.ContainsFunc(b.holds, (*Hold).isExclusive) {
		// Only readers hold the lock, so this reader is behind a writer.
		if i := slices.IndexFunc(b.waits, func(i int) bool { return !s.Waits[i].Shared }); i >= 0 {
			return b.waits[i]
		}
	}
	if b.Holders[0] == v.Goroutine && len(b.Holders) > 1 {
		return s.byGoroutine[b.Holders[1]]
	}
	return s.byGoroutine[b.Holders[0]]
}

// awaitedBy returns the blockage that a goroutine waits in, or nil.
func (s *Snapshot) awaitedBy(goroutine int64) *Blockage {
	if i, waiting := s.byGoroutine[goroutine]; waiting {
		return s.Waits[i].Blockage
	}
	return nil
}

func (s *Snapshot) isCircular(group []*Blockage) bool {
	inGroup := map[*Blockage]bool{}
	for _, b := range group {
		inGroup[b] = true
	}
	for _, b := range group {
		if len(b.Holders) == 0 || len(b.holds) < b.Holds {
			return false
		}
		if slices.ContainsFunc(b.Holders, func(holder int64) bool { return !inGroup[s.awaitedBy(holder)] }) {
			return false
		}
	}
	return true
}

// components groups the blockages that lead to each other, where one leads to those that
// its holders wait in. This is Tarjan's algorithm for strongly connected components.
func (s *Snapshot) components() (groups [][]*Blockage) {
	var (
		stack []*Blockage
		depth = map[*Blockage]int{} // the place on the stack; past any place once it is in a group
		visit func(*Blockage) (lowest int)
	)
	visit = func(b *Blockage) int {
		if d, seen := depth[b]; seen {
			return d
		}
		own := len(stack)
		depth[b], stack = own, append(stack, b)
		lowest := own
		for _, holder := range b.Holders {
			if next := s.awaitedBy(holder); next != nil {
				lowest = min(lowest, visit(next))
			}
		}
		if lowest == own {
			for _, member := range stack[own:] {
				depth[member] = len(s.blockages)
			}
			groups, stack = append(groups, slices.Clone(stack[own:])), stack[:own]
		}
		return lowest
	}
	for _, b := range s.blockages {
		visit(b)
	}
	return groups
}
