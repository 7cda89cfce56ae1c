package future

// list is a doubly linked list, first in, first out. Its zero value is empty.
// Whoever owns it does the locking.
type list[T any] struct {
	first, last *node[T]
	length      int
}

// node is in at most one list.
type node[T any] struct {
	value      T
	list       *list[T]
	prev, next *node[T]
}

// push moves n to the end of l, from whichever list it is in.
func (l *list[T]) push(n *node[T]) {
	n.unlink()
	n.list, n.prev = l, l.last
	if l.last == nil {
		l.first = n
	} else {
		l.last.next = n
	}
	l.last = n
	l.length++
}

// appendTo appends the values in l to dst.
func (l *list[T]) appendTo(dst []T) []T {
	for n := l.first; n != nil; n = n.next {
		dst = append(dst, n.value)
	}
	return dst
}

// unlink takes n out of its list, if it is in one.
func (n *node[T]) unlink() {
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
