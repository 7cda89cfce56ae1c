package goroutine

import (
	"sync"
	"sync/atomic"
)

// A Table holds one value for each goroutine. Only the goroutine with a given id may
// pass that id, and it must call Delete before it ends. The zero value is empty.
type Table[T any] struct{ buckets [1024]bucket[T] }

// A bucket has room for one goroutine, which then needs no lock. Ids are handed out in
// sequence, so goroutines that live at the same time seldom share a bucket.
type bucket[T any] struct {
	owner atomic.Int64 // the goroutine whose value is in the next field, or zero
	value T

	others atomic.Int64 // the length of shared
	mu     sync.Mutex
	shared map[int64]T
}

func (t *Table[T]) bucket(id int64) *bucket[T] {
	return &t.buckets[uint64(id)%uint64(len(t.buckets))]
}

// Get returns the goroutine's value, or the zero value if it has none.
func (t *Table[T]) Get(id int64) (v T) {
	b := t.bucket(id)
	if b.owner.Load() == id {
		return b.value
	}
	if b.others.Load() > 0 {
		b.mu.Lock()
		v = b.shared[id]
		b.mu.Unlock()
	}
	return v
}

// Add gives a value to a goroutine that has none.
func (t *Table[T]) Add(id int64, v T) {
	b := t.bucket(id)
	if b.owner.CompareAndSwap(0, id) {
		b.value = v
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.shared == nil {
		b.shared = map[int64]T{}
	}
	b.shared[id] = v
	b.others.Store(int64(len(b.shared)))
}

// Delete removes the goroutine's value, if it has one.
func (t *Table[T]) Delete(id int64) {
	b := t.bucket(id)
	if b.owner.Load() == id {
		var zero T
		b.value = zero
		b.owner.Store(0)
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if delete(b.shared, id); len(b.shared) == 0 {
		b.shared = nil // a map never shrinks
	}
	b.others.Store(int64(len(b.shared)))
}
