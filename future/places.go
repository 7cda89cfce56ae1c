package future

import (
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
)

// place is the right to run one of a group's functions. One goroutine holds it at a time.
type place struct {
	node      list.Node[*place] // in unindexed or spare, or else the place is in byGoroutine
	goroutine seam.Int64        // the holder's id, which it sets as it starts
	fn        groupFunc         // what the holder runs next
	work      func()            // the holder's body, kept so that starting it allocates nothing
}

// places is a group's places. It can tell whether a goroutine holds one. Most groups
// never need to know, so the index for that is brought up to date only when asked.
//
// The group's guard protects it.
type places struct {
	held        int
	unindexed   list.List[*place]
	byGoroutine map[int64]struct{}
	outsider    int64 // the last goroutine found to hold none, which it then never will
	spare       list.List[*place]
}

// take returns a place for a new goroutine of g that runs fn.
func (ps *places) take(g *Group, fn groupFunc) *place {
	var p *place
	if n := ps.spare.Last(); n != nil {
		p = n.Value
	} else {
		p = new(place)
		p.node.Value, p.work = p, func() { g.work(p) }
	}
	p.fn = fn
	ps.held++
	ps.unindexed.Push(&p.node)
	return p
}

// free is called by the holder of p, which must not use it again.
func (ps *places) free(p *place) {
	if id := p.goroutine.Swap(0); p.node.List() == nil {
		delete(ps.byGoroutine, id)
	}
	p.fn = nil
	ps.held--
	ps.spare.Push(&p.node)
}

// heldByCaller reports whether the calling goroutine holds a place.
func (ps *places) heldByCaller() bool {
	me := seam.GoroutineID()
	if me == ps.outsider {
		return false
	}
	if ps.byGoroutine == nil {
		ps.byGoroutine = map[int64]struct{}{}
	}
	for n := ps.unindexed.First(); n != nil; {
		p := n.Value
		n = n.Next()
		if id := p.goroutine.Load(); id != 0 {
			p.node.Unlink()
			ps.byGoroutine[id] = struct{}{}
		}
	}
	_, holds := ps.byGoroutine[me]
	if !holds {
		ps.outsider = me
	}
	return holds
}
