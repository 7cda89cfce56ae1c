package alarm

import (
	"container/heap"
	"time"
)

// A Schedule holds values in the order in which they fall due. Values with the same
// time keep the order in which they were set. The zero value is empty.
//
// The owner holds a lock for each method, and for those of the entries.
type Schedule[V any] struct {
	entries entryHeap[V]
	serial  uint64 // of the entry that was set last
}

// An Entry is a value's place in a Schedule. The zero value is in none.
type Entry[V any] struct {
	Value V

	at       time.Duration
	serial   uint64
	position int // its index plus one, or 0 while it is in no schedule
}

// Scheduled reports whether e is in a schedule.
func (e *Entry[V]) Scheduled() bool { return e.position != 0 }

// At returns the time for which e was last set, also after it has left its schedule.
func (e *Entry[V]) At() time.Duration { return e.at }

// Len returns the number of entries.
func (s *Schedule[V]) Len() int { return len(s.entries) }

// Set adds e to s, or moves it.
func (s *Schedule[V]) Set(e *Entry[V], at time.Duration) {
	s.serial++
	e.at, e.serial = at, s.serial
	if e.Scheduled() {
		heap.Fix(&s.entries, e.position-1)
	} else {
		heap.Push(&s.entries, e)
	}
}

// Remove takes e out of s, if it is there.
func (s *Schedule[V]) Remove(e *Entry[V]) {
	if e.Scheduled() {
		heap.Remove(&s.entries, e.position-1)
	}
}

// Next returns the earliest time in s, or Never if s is empty.
func (s *Schedule[V]) Next() time.Duration {
	if len(s.entries) == 0 {
		return Never
	}
	return s.entries[0].at
}

// First returns the value of the earliest entry. s must not be empty.
func (s *Schedule[V]) First() V { return s.entries[0].Value }

// Pop removes the earliest entry, and returns its value. s must not be empty.
func (s *Schedule[V]) Pop() V { return heap.Pop(&s.entries).(*Entry[V]).Value }

// Values returns the values in s, in no particular order.
func (s *Schedule[V]) Values() []V {
	values := make([]V, len(s.entries))
	for i, e := range s.entries {
		values[i] = e.Value
	}
	return values
}

// entryHeap implements heap.Interface.
type entryHeap[V any] []*Entry[V]

// An array that is longer than maxIdleCapacity is replaced once it is shrinkFactor times too long.
const maxIdleCapacity, shrinkFactor = 64, 8

func (h *entryHeap[V]) Len() int { return len(*h) }

func (h *entryHeap[V]) Less(i, j int) bool {
	a, b := (*h)[i], (*h)[j]
	return a.at < b.at || a.at == b.at && a.serial < b.serial
}

func (h *entryHeap[V]) Swap(i, j int) {
	entries := *h
	entries[i], entries[j] = entries[j], entries[i]
	entries[i].position, entries[j].position = i+1, j+1
}

func (h *entryHeap[V]) Push(x any) {
	e := x.(*Entry[V])
	*h = append(*h, e)
	e.position = len(*h)
}

func (h *entryHeap[V]) Pop() any {
	entries, last := *h, len(*h)-1
	e := entries[last]
	entries[last], *h, e.position = nil, entries[:last], 0
	if cap(entries) > maxIdleCapacity && last <= cap(entries)/shrinkFactor {
		*h = append(entryHeap[V](nil), *h...)
	}
	return e
}
