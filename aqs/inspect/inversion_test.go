package inspect_test

import (
	"context"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/rwlock"
)

// watchOrder runs f in a bubble. found returns each cycle so far, as the names of its held locks.
func watchOrder(t *testing.T, f func(t *testing.T, found func() []string)) {
	synctest.Test(t, func(t *testing.T) {
		var inversions inbox[inspect.Inversion]
		defer inspect.Enable(inspect.Config{OnInversion: inversions.add})()
		f(t, func() (cycles []string) {
			for _, inversion := range inversions.all() {
				var names []string
				for i, step := range inversion.Cycle {
					names = append(names, step.Held)
					assert.Equal(t, step.Taken, inversion.Cycle[(i+1)%len(inversion.Cycle)].Held)
				}
				cycles = append(cycles, strings.Join(names, " "))
			}
			return cycles
		})
	})
}

// nest takes the locks in order, and releases them.
func nest(locks ...sync.Locker) {
	for _, l := range locks {
		l.Lock()
		defer l.Unlock()
	}
}

var lockers = []func(...aqs.Option) sync.Locker{
	func(opts ...aqs.Option) sync.Locker { return aqs.NewMutex(opts...) },
	func(opts ...aqs.Option) sync.Locker { return aqs.NewReentrantLock(opts...) },
	func(opts ...aqs.Option) sync.Locker { return rwlock.New(opts...) },
	func(opts ...aqs.Option) sync.Locker { return rwlock.NewRWMutex(opts...) },
	func(opts ...aqs.Option) sync.Locker { return rwlock.New(opts...).RLocker() },
	func(opts ...aqs.Option) sync.Locker { return rwlock.NewRWMutex(opts...).RLocker() },
}

func mutexes(names string) (locks []*aqs.Mutex) {
	for name := range strings.FieldsSeq(names) {
		locks = append(locks, aqs.NewMutex(aqs.Named(name)))
	}
	return locks
}

func TestAnInversionOfAnyLengthIsFoundWithoutADeadlock(t *testing.T) {
	for _, n := range []int{2, 3, 4, 7, 50} {
		watchOrder(t, func(t *testing.T, found func() []string) {
			var locks []sync.Locker
			var names []string
			for i := range n {
				names = append(names, fmt.Sprint(i))
				locks = append(locks, lockers[i%len(lockers)](aqs.Named(names[i])))
			}
			for _, i := range testkit.Rand(t).Perm(n - 1) {
				nest(locks[i], locks[i+1])
			}
			assert.Empty(t, found())
			nest(locks[n-1], locks[0])
			assert.Equal(t, []string{strings.Join(names, " ")}, found())
		})
	}
}

func TestCyclesOfTheSameLinesAreOneInversionWhateverTheirLength(t *testing.T) {
	watchOrder(t, func(t *testing.T, found func() []string) {
		for _, ring := range [][]*aqs.Mutex{mutexes("a b"), mutexes("c d e")} {
			for i, l := range ring {
				nest(l, ring[(i+1)%len(ring)])
			}
		}
		assert.Equal(t, []string{"a b"}, found())
	})
}

func TestAnInversionShowsWhereEachLockWasTaken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var inversions inbox[inspect.Inversion]
		defer inspect.Enable(inspect.Config{OnInversion: inversions.add})()
		a, b := aqs.NewMutex(aqs.Named("a")), new(aqs.ReentrantLock)
		nest(a, b)
		heldAt := nextLine()
		b.Lock()
		takenAt := nextLine()
		require.NoError(t, a.LockContext(t.Context()))

		require.Len(t, inversions.all(), 1)
		step := inversions.all()[0].Cycle[1]
		assert.Equal(t, fmt.Sprintf("ReentrantLock %p", b), step.Held)
		assert.Contains(t, strings.Split(step.HeldStack, "\n")[1], heldAt)
		assert.Contains(t, strings.Split(step.TakenStack, "\n")[1], takenAt)
		for _, format := range []string{"text", "html"} {
			assert.Contains(t, get("?format="+format).Body.String(), fmt.Sprintf("a under %s at %s", step.Held, takenAt))
		}
		assert.Contains(t, get("?format=json").Body.String(), `"Inversions":[{"Cycle":[{"Held":"a"`)
	})
}

func TestAnInversionIsReportedOnceForEachCycleOfCallSites(t *testing.T) {
	watchOrder(t, func(t *testing.T, found func() []string) {
		var l []*aqs.Mutex
		for range 100 {
			l = mutexes("a b")
			nest(l[0], l[1])
			nest(l[1], l[0])
		}
		assert.Len(t, found(), 1)
		l[1].Lock()
		l[0].Lock()
		assert.Len(t, found(), 2)
	})
}

func TestAnInversionIsReportedEvenIfTheLockIsNeverGot(t *testing.T) {
	watchOrder(t, func(t *testing.T, found func() []string) {
		l := mutexes("a b")
		nest(l[0], l[1])
		forget(hold{take: l[0].LockContext})
		l[1].Lock()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		require.Error(t, l[0].LockContext(ctx))
		assert.Equal(t, []string{"a b"}, found())
	})
}

func TestReentryAndTryLockAddNoEdge(t *testing.T) {
	watchOrder(t, func(t *testing.T, found func() []string) {
		a, b := aqs.NewReentrantLock(aqs.Named("a")), aqs.NewMutex(aqs.Named("b"))
		nest(a, b, a)
		require.True(t, b.TryLock())
		require.True(t, a.TryLock())
		a.Unlock()
		assert.Empty(t, found())

		a.Lock() // a lock that TryLock took is held like any other
		assert.Equal(t, []string{"a b"}, found())
	})
}

func TestOnlyAnUpgradeAddsAnEdgeToALockThatIsHeld(t *testing.T) {
	watchOrder(t, func(t *testing.T, found func() []string) {
		rw, m := rwlock.New(aqs.Named("rw")), aqs.NewMutex(aqs.Named("m"))
		nest(rw, m, rw, rw.RLocker())
		nest(rw.RLocker(), m, rw.RLocker())
		m.Lock()
		require.True(t, rw.TryRLock())
		assert.Empty(t, found())
		require.NoError(t, rw.Upgrade(t.Context()))
		assert.Equal(t, []string{"rw m"}, found())
	})
}

func TestAReleasedLockIsNoLongerHeld(t *testing.T) {
	watchOrder(t, func(t *testing.T, found func() []string) {
		l := mutexes("a b c")
		nest(l[2], l[0])
		l[0].Lock()
		go l[0].Unlock()
		synctest.Wait()
		nest(l[1], l[2])
		assert.Empty(t, found())
	})
}

func TestAReadHoldThatMayHaveEndedMakesNoEdge(t *testing.T) {
	for _, released := range []int{0, 1} {
		watchOrder(t, func(t *testing.T, found func() []string) {
			s, rw := &stage{T: t}, rwlock.NewRWMutex(aqs.Named("rw"))
			m, keep := mutexes("m")[0], hold{rw.RLockContext, func() {}}
			nest(m, rw)
			visitM := hold{func(context.Context) error { nest(m); return nil }, func() {}}
			readers := []*actor{s.actor(keep), s.actor(keep)}
			rw.RUnlock()
			readers[released].takes(visitM)
			assert.Empty(t, found())

			// If the newer hold was released, this is on behalf of the third reader.
			third := s.actor(keep)
			readers[1].takes(hold{func(context.Context) error { rw.RUnlock(); return nil }, func() {}})
			third.takes(visitM)
			assert.Empty(t, found())

			readers[released].takes(keep)
			readers[released].takes(visitM)
			assert.Equal(t, []string{"m rw"}, found(), "a later hold is certain")
		})
	}
}

func TestAWaitersHoldIsCertainIfTheOneBeforeItWas(t *testing.T) {
	watchOrder(t, func(t *testing.T, found func() []string) {
		s, l := &stage{T: t}, mutexes("a b")
		nest(l[1], l[0])
		forget(hold{take: l[0].LockContext})
		s.actor(hold{l[0].LockContext, l[0].Unlock}, hold{l[1].LockContext, l[1].Unlock})
		l[0].Unlock()
		assert.Equal(t, []string{"b a"}, found())
	})
}

func TestOnlyTheShortestWayRoundIsReported(t *testing.T) {
	watchOrder(t, func(t *testing.T, found func() []string) {
		l := mutexes("a b c")
		nest(l[2], l[0])
		l[0].Lock()
		nest(l[1], l[2])
		assert.Equal(t, []string{"c a"}, found())
	})
}

func TestTakingALockBackAfterAConditionCanInvert(t *testing.T) {
	watchOrder(t, func(t *testing.T, found func() []string) {
		l := mutexes("outer inner")
		l[0].Lock()
		l[1].Lock()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		require.Error(t, l[0].NewCondition().Wait(ctx))
		assert.Equal(t, []string{"outer inner"}, found())
	})
}

func TestLocksThatAreCollectedLeaveTheGraph(t *testing.T) {
	defer inspect.Enable(inspect.Config{OnInversion: func(i inspect.Inversion) { t.Errorf("false alarm: %+v", i) }})()
	var outer, inner aqs.Mutex
	before := testkit.LiveHeap()
	for range 20 {
		for range 1000 {
			nest(&outer, new(aqs.Mutex), &inner)
			abandoned := make(chan struct{})
			go func() { new(aqs.Mutex).Lock(); close(abandoned) }()
			<-abandoned
		}
		runtime.GC()
	}
	// Cleanups run on a goroutine of the runtime. Without them, 30 MB would stay.
	assert.Eventually(t, func() bool { return testkit.LiveHeap()-before < 3<<20 }, time.Minute, time.Millisecond)
	nest(&outer, &inner)
}

// This would take minutes if each new lock made the search visit all the others.
func TestANewLockIsCheapBesideALockWithManyEdges(t *testing.T) {
	watchOrder(t, func(t *testing.T, found func() []string) {
		l := mutexes("outer middle")
		kept := make([]aqs.Mutex, 2*scaled(20_000))
		for i := 0; i < len(kept); i += 2 {
			nest(l[0], &kept[i], l[1], &kept[i+1])
		}
		assert.Empty(t, found())
	})
}
