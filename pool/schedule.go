package pool

import (
	"container/heap"
	"time"

	"github.com/collections/collections/internal/alarm"
)

// schedule is a heap of values by the time at which they fall due. The zero value is
// empty. Its exported methods are for package heap.
type schedule[V any] []*entry[V]

// entry is a value's place in a schedule.
type entry[V any] struct {
	value    V
	at       time.Duration
	position int // its index plus one, or 0 while it is in no schedule
}

// set adds e to s, or moves it.
func (s *schedule[V]) set(e *entry[V], at time.Duration) {
	if e.at = at; e.position == 0 {
		heap.Push(s, e)
	} else {
		heap.Fix(s, e.position-1)
	}
}

// remove takes e out of s, if it is there.
func (s *schedule[V]) remove(e *entry[V]) {
	if e.position != 0 {
		heap.Remove(s, e.position-1)
	}
}

// next returns the earliest time in s, or alarm.Never.
func (s *schedule[V]) next() time.Duration {
	if len(*s) == 0 {
		return alarm.Never
	}
	return (*s)[0].at
}

// pop removes the earliest entry, and returns its value.
func (s *schedule[V]) pop() V { return heap.Pop(s).(*entry[V]).value }

func (s *schedule[V]) Len() int           { return len(*s) }
func (s *schedule[V]) Less(i, j int) bool { return (*s)[i].at < (*s)[j].at }

func (s *schedule[V]) Swap(i, j int) {
	h := *s
	h[i], h[j] = h[j], h[i]
	h[i].position, h[j].position = i+1, j+1
}

func (s *schedule[V]) Push(x any) {
	e := x.(*entry[V])
	*s = append(*s, e)
	e.position = len(*s)
}

func (s *schedule[V]) Pop() any {
	h, last := *s, len(*s)-1
	e := h[last]
	h[last], *s, e.position = nil, h[:last], 0
	return e
}
