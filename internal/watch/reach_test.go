package watch

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
)

// isInCycle follows every edge from start.
func (w *world) isInCycle(start *Wait) bool {
	seen := map[*Wait]bool{}
	for queue := []*Wait{start}; len(queue) > 0; queue = queue[1:] {
		for _, next := range w.waits {
			if !seen[next] && queue[0].waitsFor(next) {
				seen[next], queue = true, append(queue, next)
			}
		}
	}
	return seen[start]
}

func TestWhatIsRememberedOfEarlierSearchesHidesNoCycle(t *testing.T) {
	rnd, cycles, spared := testkit.Rand(t), 0, 0
	for range 100 {
		inWorld(t, func(t *testing.T, w *world) {
			locks := make([]fakeRW, 8)
			for range 200 {
				g, l := 1+rnd.Int64N(10), &locks[rnd.IntN(len(locks))]
				switch wait, shared := w.waitOf(g), rnd.IntN(2) == 0; {
				case wait != nil:
					giveUp(wait)
				case l.writer == g:
					l.writer = 0
				case l.HasReader(g):
					l.readers = slices.DeleteFunc(l.readers, func(r int64) bool { return r == g })
				case l.writer == 0 && shared:
					l.readers = append(l.readers, g)
				case l.writer == 0 && len(l.readers) == 0:
					l.writer = g
				default:
					// Most searches are too short to ask, and so leave no trace.
					if wait = w.begin(l.writing(g)); w.isInCycle(wait) {
						cycles++
						require.True(t, w.mayCloseCycle(wait))
					} else if rnd.IntN(2) == 0 && !w.mayCloseCycle(wait) {
						spared++
					}
					w.begun = append(w.begun, wait)
				}
			}
		})
	}
	assert.Positive(t, cycles)
	assert.Positive(t, spared)
}

// chain makes n goroutines from first on wait for each other. The first waits for next.
func (w *world) chain(first, n, next int64, asked func()) (last int64) {
	for g := first; g < first+n; g++ {
		w.sleep((&fakeLock{writer: next, asked: asked}).subject(g))
		next = g
	}
	return next
}

func TestAChainOfWaitsCostsLinearTimeAndIsReportedOnceItCloses(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		const n, root = 400, 1
		asked := 0
		last := w.chain(2, n, root, func() { asked++ })
		assert.Less(t, asked, 2*maxShortSearch*n)
		assert.Empty(t, w.announced())
		w.sleep(heldBy(last).subject(root))
		if cycles := w.announced(); assert.Len(t, cycles, 1) {
			assert.Len(t, cycles[0], n+1)
		}
	})
}

func TestWritersThatAreAwaitedDoNotEachVisitTheReaders(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		const n = 100
		l := readBy()
		for g := range int64(n) {
			l.readers = append(l.readers, 1+g)
		}
		for g := range int64(n) {
			w.sleep(heldBy(1000 + g).subject(2000 + g))
			w.sleep(l.writing(1000 + g))
		}
		assert.EqualValues(t, 1, l.visits.Load())

		w.sleep(heldBy(3000).subject(n))
		w.sleep(l.writing(3000))
		assert.Equal(t, [][]int64{{n, 3000}}, w.announced())
	})
}

func TestALongCycleClosesWhenAWriterBecomesFirstInLine(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		const writer, queued = 1, 2
		l := readBy(w.chain(3, 2*maxShortSearch, queued, nil))
		wait := w.sleep(l.writing(writer))
		w.sleep(l.reading(queued))
		assert.Empty(t, w.announced())
		l.firstWriter = writer
		w.wakeInVain(wait)
		assert.Len(t, w.announced(), 1)
	})
}

func TestALongCycleIsFoundIfAnotherSearchPassedItsLastWaitFirst(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		last := w.chain(2, 2*maxShortSearch, 1, nil)
		closing := w.begin(heldBy(last).subject(1))
		w.begun = append(w.begun, closing)
		w.sleep(heldBy(last).subject(100))
		w.Sleep(closing, closing.Subject)
		assert.Len(t, w.announced(), 1)
	})
}

func TestALongCycleIsFoundThroughALockThatWasTakenFromItsWaitingOwner(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.sleep(heldBy(99).subject(1))
		l := heldBy(1)
		first := w.sleep(l.subject(2))
		w.sleep(l.subject(3))
		last := w.chain(4, 2*maxShortSearch, 3, nil)
		l.writer = 2
		first.End()
		w.sleep(heldBy(last).subject(2))
		assert.Len(t, w.announced(), 1)
	})
}

func TestALongCycleIsFoundThroughAWaitInAHook(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		outer := w.sleep(heldBy(99).subject(1))
		last := w.chain(2, 2*maxShortSearch, 1, nil)
		outer.Try()
		inner := w.sleep(heldBy(last).subject(1))
		assert.Len(t, w.announced(), 1)
		inner.End()
	})
}

// A call that waits in a queue takes the queue's lock, and frees it, while its wait is on record.
func TestALongCycleIsFoundThroughALockThatWasFreedDuringAWaitForSomethingElse(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.sleep(Subject{Goroutine: 1, Lock: new(Site)})
		l := heldBy(1)
		w.sleep(l.subject(2))
		last := w.chain(3, 2*maxShortSearch, 2, nil)
		l.writer = 100
		w.sleep(heldBy(last).subject(100))
		assert.Len(t, w.announced(), 1)
	})
}
