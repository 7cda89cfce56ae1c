package watch

import "slices"

// lockGraph has an edge from each lock to those that were asked for while it was held.
type lockGraph map[*record]*lockNode

// The directions in which an edge can be followed.
const (
	forward = iota
	backward
)

// lockNode has the edges that leave a lock and those that reach it, by their other end.
type lockNode [2]map[*record]*edge

// edge has one step for each pair of lines that took its two locks.
type edge struct{ steps []Step }

// link adds step to the edge between two locks, and reports whether its lines are new there.
func (g lockGraph) link(from, to *record, step Step) bool {
	e := g.node(from)[forward][to]
	if e == nil {
		e = new(edge)
		g.node(from).set(forward, to, e)
		g.node(to).set(backward, from, e)
	}
	if slices.ContainsFunc(e.steps, func(s Step) bool { return s.sites == step.sites }) {
		return false
	}
	e.steps = append(e.steps, step)
	return true
}

func (g lockGraph) node(rec *record) *lockNode {
	if g[rec] == nil {
		g[rec] = new(lockNode)
	}
	return g[rec]
}

func (n *lockNode) set(direction int, other *record, e *edge) {
	if n[direction] == nil {
		n[direction] = map[*record]*edge{}
	}
	n[direction][other] = e
}

func (g lockGraph) remove(rec *record) {
	n := g[rec]
	if n == nil {
		return
	}
	for direction, edges := range n {
		for other := range edges {
			delete(g[other][1-direction], rec)
		}
	}
	delete(g, rec)
}

// frontier is one half of a search from both ends.
type frontier struct {
	direction int
	locks     []*record
	edges     int                 // that lead on from locks
	cameFrom  map[*record]*record // for each lock that it has reached
}

// shortestPath returns the edges from one lock to another that pass through no lock to
// avoid, or nil. It advances from whichever end has fewer edges to follow, so a new lock
// costs little beside an old one that has very many.
func (g lockGraph) shortestPath(from, to *record, avoid func(*record) bool) []*edge {
	if len(g[from][forward]) == 0 || len(g[to][backward]) == 0 {
		return nil
	}
	out, back := g.startAt(from, forward), g.startAt(to, backward)
	for out.edges > 0 && back.edges > 0 {
		near, far := out, back
		if back.edges < out.edges {
			near, far = back, out
		}
		if meeting := g.advance(near, far, avoid); meeting != nil {
			path := g.retrace(out, meeting)
			slices.Reverse(path)
			return append(path, g.retrace(back, meeting)...)
		}
	}
	return nil
}

func (g lockGraph) startAt(rec *record, direction int) *frontier {
	return &frontier{direction, []*record{rec}, len(g[rec][direction]), map[*record]*record{rec: nil}}
}

// advance moves f on by one edge, and returns the lock at which it meets other, if it does.
func (g lockGraph) advance(f, other *frontier, avoid func(*record) bool) (meeting *record) {
	locks := f.locks
	f.locks, f.edges = nil, 0
	for _, rec := range locks {
		for next := range g[rec][f.direction] {
			if _, seen := f.cameFrom[next]; seen {
				continue
			}
			f.cameFrom[next] = rec
			if _, met := other.cameFrom[next]; met && (other.cameFrom[next] == nil || !avoid(next)) {
				return next
			}
			if !avoid(next) {
				f.locks, f.edges = append(f.locks, next), f.edges+len(g[next][f.direction])
			}
		}
	}
	return nil
}

// retrace returns the edges by which f reached rec, the last first.
func (g lockGraph) retrace(f *frontier, rec *record) (path []*edge) {
	for ; f.cameFrom[rec] != nil; rec = f.cameFrom[rec] {
		path = append(path, g[f.cameFrom[rec]][f.direction][rec])
	}
	return path
}
