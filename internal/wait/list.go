package wait

import (
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
)

// Node is a waiter's place in one List. To wait in several lists at once, a waiter
// has a Node for each.
type Node = list.Node[*Waiter]

// List is waiters in the order of their arrival. The zero value is empty. Its
// owner holds a guard for every method but Len.
type List struct {
	nodes  list.List[*Waiter]
	length seam.Int32
}

// Len returns the number of nodes. It counts those of waiters that have given up,
// or were claimed through another list, until they are unlinked.
func (l *List) Len() int { return int(l.length.Load()) }

// First returns the node that has waited longest, or nil.
func (l *List) First() *Node { return l.nodes.First() }

// Push adds n, which is in no list, at the end.
func (l *List) Push(n *Node) {
	l.nodes.Push(n)
	l.length.Add(1)
}

// Remove unlinks n, if it is in l.
func (l *List) Remove(n *Node) {
	if n.List() == &l.nodes {
		n.Unlink()
		l.length.Add(-1)
	}
}

// WakeFirst asks the first waiter to try again. Nothing is owed if there is none,
// if it has been asked already, or if its call is decided.
func (l *List) WakeFirst() Wakeup {
	if n := l.First(); n != nil && n.Value.state.CompareAndSwap(0, woken) {
		return Wakeup{n.Value}
	}
	return Wakeup{}
}

// Claim unlinks n and adds its waiter to b, for the caller to complete. It reports
// false, and only unlinks n, if the call is decided already.
func (l *List) Claim(n *Node, b *Batch) bool {
	l.Remove(n)
	if !n.Value.decide() {
		return false
	}
	n.Value.ClaimedAt = n
	b.add(n.Value)
	return true
}

// ClaimOwn is Claim for the waiter itself, which goes on to finish its own call.
// If that is decided already, it leaves n in l.
func (l *List) ClaimOwn(n *Node) bool {
	if !n.Value.decide() {
		return false
	}
	n.Value.ClaimedAt = n
	l.Remove(n)
	return true
}

// ClaimFirst claims the waiter that has waited longest, and returns its node. It
// returns nil if there is none to claim.
func (l *List) ClaimFirst(b *Batch) *Node {
	for {
		if n := l.First(); n == nil || l.Claim(n, b) {
			return n
		}
	}
}

// ClaimLast is ClaimFirst for the waiter that came last.
func (l *List) ClaimLast(b *Batch) *Node {
	for {
		if n := l.nodes.Last(); n == nil || l.Claim(n, b) {
			return n
		}
	}
}

// CompleteAll claims every waiter, and gives its call the error err, which may be nil.
func (l *List) CompleteAll(err error, b *Batch) {
	for n := l.ClaimFirst(b); n != nil; n = l.ClaimFirst(b) {
		n.Value.Err = err
	}
}
