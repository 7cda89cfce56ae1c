package watch

import "slices"

// holdList is some of one goroutine's holds, the oldest first.
type holdList []*Hold

func (l *holdList) add(h *Hold) { *l = append(*l, h) }

// latest returns the newest hold, or nil.
func (l *holdList) latest() *Hold {
	if len(*l) == 0 {
		return nil
	}
	return (*l)[len(*l)-1]
}

// remove takes out h, which is mostly the last or the first.
func (l *holdList) remove(h *Hold) {
	holds := *l
	if len(holds) > 1 && holds[0] == h {
		holds[0], *l = nil, holds[1:]
		return
	}
	i := len(holds) - 1
	for holds[i] != h {
		i--
	}
	*l = slices.Delete(holds, i, i+1)
}

// holdsByGoroutine has a holdList for each goroutine that has holds. The list that was
// asked for last is kept outside the map, so that a goroutine which locks and unlocks
// again and again neither allocates nor hashes. The zero value is empty.
type holdsByGoroutine struct {
	latest      int64
	latestHolds holdList
	others      map[int64]holdList
}

// of returns the list of a goroutine. It is valid until the next call.
func (m *holdsByGoroutine) of(goroutine int64) *holdList {
	if goroutine == m.latest {
		return &m.latestHolds
	}
	if len(m.latestHolds) > 0 {
		if m.others == nil {
			m.others = map[int64]holdList{}
		}
		m.others[m.latest], m.latestHolds = m.latestHolds, nil
	}
	if holds, found := m.others[goroutine]; found {
		m.latestHolds = holds
		delete(m.others, goroutine)
	}
	m.latest = goroutine
	return &m.latestHolds
}
