// Package list is a doubly linked list whose nodes belong to the caller, so that
// one can leave, or move to another list, in constant time and with no allocation.
package list

// List is first in, first out. Its zero value is empty. Whoever owns it does the locking.
type List[T any] struct {
	first, last *Node[T]
	length      int
}

// Node is in at most one list. Its zero value is in none.
type Node[T any] struct {
	Value      T
	list       *List[T]
	prev, next *Node[T]
}

// Len returns the number of nodes.
func (l *List[T]) Len() int { return l.length }

// First returns the oldest node, or nil.
func (l *List[T]) First() *Node[T] { return l.first }

// Last returns the newest node, or nil.
func (l *List[T]) Last() *Node[T] { return l.last }

// Push moves n to the end of l, from whichever list it is in.
func (l *List[T]) Push(n *Node[T]) {
	n.Unlink()
	n.list, n.prev = l, l.last
	if l.last == nil {
		l.first = n
	} else {
		l.last.next = n
	}
	l.last = n
	l.length++
}

// PushFront moves n to the front of l, from whichever list it is in.
func (l *List[T]) PushFront(n *Node[T]) {
	n.Unlink()
	n.list, n.next = l, l.first
	if l.first == nil {
		l.last = n
	} else {
		l.first.prev = n
	}
	l.first = n
	l.length++
}

// AppendTo appends the values in l to dst.
func (l *List[T]) AppendTo(dst []T) []T {
	for n := l.first; n != nil; n = n.next {
		dst = append(dst, n.Value)
	}
	return dst
}

// List returns the list that n is in, or nil.
func (n *Node[T]) List() *List[T] { return n.list }

// Next returns the node behind n, or nil.
func (n *Node[T]) Next() *Node[T] { return n.next }

// Prev returns the node ahead of n, or nil.
func (n *Node[T]) Prev() *Node[T] { return n.prev }

// Unlink takes n out of its list, if it is in one.
func (n *Node[T]) Unlink() {
	l := n.list
	if l == nil {
		return
	}
	if n.prev == nil {
		l.first = n.next
	} else {
		n.prev.next = n.next
	}
	if n.next == nil {
		l.last = n.prev
	} else {
		n.next.prev = n.prev
	}
	n.list, n.prev, n.next = nil, nil, nil
	l.length--
}
