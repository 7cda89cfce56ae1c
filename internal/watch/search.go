package watch

import "slices"

// search explores the wait graph from one wait, while the graph changes. What it
// finds is only a suspicion: see confirm.
type search struct {
	recorder *Recorder
	nodes    []*node // breadth first; the start is nodes[0]
	seen     map[int64]*node
	closers  []*node // those that wait for the start
	suspect  bool    // mayCloseCycle has said that a long search is needed
}

// node is a wait that the search has met asleep.
type node struct {
	*Wait
	sleepSeen   uint64
	waiters     []*node // those with an edge to it; the first is on a shortest path from the start
	towardStart *node   // the next on a shortest path back to the start
	covered     bool    // it is in a cycle that has been confirmed
}

// findCycles reports, for each goroutine that shares a cycle with start and is in none
// that has been reported, the shortest such cycle. There can be exponentially many others.
func (r *Recorder) findCycles(start *Wait) {
	for {
		s := search{recorder: r}
		// A suspicion that proved false may have hidden a true cycle. Another round
		// is needed only if another goroutine has moved meanwhile.
		if !s.explore(start) || s.reportAll() {
			return
		}
	}
}

// explore visits all that start waits for, and reports whether it came back to start.
func (s *search) explore(start *Wait) bool {
	if s.add(start) == nil {
		return false
	}
	for i := 0; i < len(s.nodes); i++ { //nolint:intrange // follow adds nodes
		if !s.worthVisiting(len(s.nodes)) {
			return false
		}
		n := s.nodes[i]
		goroutine, readersOf := n.blocker()
		switch {
		case goroutine == start.Goroutine, readersOf != nil && i > 0 && readersOf.HasReader(start.Goroutine):
			s.closers = append(s.closers, n) // any other way on from n is a detour
		case goroutine != 0:
			s.follow(n, goroutine)
		case readersOf == nil:
		case !s.worthVisiting(readersOf.ReadHolds()):
			return false
		default:
			for _, reader := range readersOf.Readers() {
				if reader != n.Goroutine && reader != start.Goroutine {
					s.follow(n, reader)
				}
			}
		}
	}
	return len(s.closers) > 0
}

func (s *search) follow(from *node, goroutine int64) {
	to := s.seen[goroutine]
	if to == nil {
		if to = s.add(s.recorder.waitOf(goroutine)); to == nil {
			return
		}
		if s.seen == nil {
			s.seen = map[int64]*node{}
		}
		s.seen[goroutine] = to
	}
	to.waiters = append(to.waiters, from)
}

// add returns nil unless w is asleep.
func (s *search) add(w *Wait) *node {
	if w == nil {
		return nil
	}
	sleep := w.currentSleep()
	if sleep == 0 {
		return nil
	}
	n := &node{Wait: w, sleepSeen: sleep}
	s.nodes = append(s.nodes, n)
	return n
}

// maxShortSearch is the most goroutines that a search visits before it asks mayCloseCycle.
const maxShortSearch = 16

// worthVisiting reports whether the search should go on to visit n goroutines.
func (s *search) worthVisiting(n int) bool {
	if n <= maxShortSearch || s.suspect {
		return true
	}
	s.suspect = s.recorder.mayCloseCycle(s.nodes[0].Wait)
	return s.suspect
}

// reportAll reports whether every suspicion proved true.
func (s *search) reportAll() bool {
	start := s.nodes[0]
	for _, n := range s.closers {
		n.towardStart = start
	}
	for queue := s.closers; len(queue) > 0; queue = queue[1:] {
		for _, n := range queue[0].waiters {
			if n.towardStart == nil {
				n.towardStart, queue = queue[0], append(queue, n)
			}
		}
	}
	for _, n := range s.nodes {
		if n.towardStart == nil || n.covered {
			continue
		}
		ring := ringThrough(start, n)
		if ring != nil && !s.recorder.confirm(ring) {
			return false
		}
		for _, member := range ring {
			member.covered = true
		}
	}
	return true
}

// ringThrough joins the shortest paths from start to via and back. It returns nil
// if they cross, since via is then on a loop that does not need start.
func ringThrough(start, via *node) []*node {
	var ring []*node
	outward := map[*node]bool{}
	for n := via; n != start; n = n.waiters[0] {
		ring, outward[n] = append(ring, n), true
	}
	ring = append(ring, start)
	slices.Reverse(ring)
	for n := via.towardStart; n != start; n = n.towardStart {
		if outward[n] {
			return nil
		}
		ring = append(ring, n)
	}
	return ring
}
