package queue

import (
	"maps"

	"github.com/collections/collections/internal/seam"
)

// keyMap is a map that gives memory back as it empties. It leaves out a key that is not
// equal to itself, which could be neither found nor deleted. The zero value is empty.
type keyMap[K comparable, V any] struct {
	values map[K]V
	peak   int // the most keys that values has held
}

// A keyMap that has held more than maxIdleKeys is copied once it has shrunk by shrinkFactor.
// That costs each delete a constant amount on average.
const maxIdleKeys, shrinkFactor = 1024, 8

func equalsItself[K comparable](key K) bool {
	same := key
	return same == key
}

func (m *keyMap[K, V]) get(key K) V { return m.values[key] }

func (m *keyMap[K, V]) add(key K, v V) {
	if !equalsItself(key) {
		return
	}
	if m.values == nil {
		m.values = map[K]V{}
	}
	m.values[key] = v
	m.peak = max(m.peak, len(m.values))
}

func (m *keyMap[K, V]) delete(key K) {
	delete(m.values, key)
	if n := len(m.values); m.peak > maxIdleKeys && n <= m.peak/shrinkFactor {
		smaller := make(map[K]V, n)
		maps.Copy(smaller, m.values)
		m.values, m.peak = smaller, n
	}
}

// spares keeps values for reuse by one queue, which does the locking. A few are kept at
// hand, and the rest only until the garbage collector takes them. The zero value is empty.
type spares[T any] struct {
	atHand []*T
	// rest is a pointer because the runtime refers to a pool for a while after its last
	// use, and would keep the whole queue alive.
	rest *seam.Pool[T]
}

const maxSparesAtHand = 64

// get returns a pointer to a zero T.
func (s *spares[T]) get() (v *T) {
	if last := len(s.atHand) - 1; last >= 0 {
		v, s.atHand[last], s.atHand = s.atHand[last], nil, s.atHand[:last]
	} else if s.rest != nil {
		v = s.rest.Get()
	}
	if v == nil {
		v = new(T)
	}
	return v
}

// put clears v and keeps it.
func (s *spares[T]) put(v *T) {
	var zero T
	*v = zero
	if len(s.atHand) < maxSparesAtHand {
		s.atHand = append(s.atHand, v)
		return
	}
	if s.rest == nil {
		s.rest = new(seam.Pool[T])
	}
	s.rest.Put(v)
}
