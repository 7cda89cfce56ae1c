package aqs

import (
	"context"
	"math"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// A Semaphore holds a number of permits, which any goroutine may acquire and
// release in any amount. To resize it, call Release, which may raise the count
// above its initial value, or Reduce, which may lower it below zero. Passing a
// negative number of permits causes a panic. The zero value has no permits. A
// Semaphore must not be copied after first use.
//
// Waiters are served in order, so one that needs many permits delays those behind
// it. A request for more permits than have ever been available at once is the
// exception. It delays nobody, and joins the end of the queue when a Release has
// raised the count that far. Reduce does not lower that mark. A semaphore that was
// made with no permits has no known size, and keeps every request in order.
//
// A Release synchronizes before each later call that acquires permits.
type Semaphore struct {
	sync Synchronizer // the state is the number of permits available
	// lends says that it was made with permits, which presumably come back. One that was
	// made with none is more likely a signal, and inspection records no holds of it.
	lends   bool
	tracker watch.Tracker

	// If it lends, peak is the most permits that have been available, and oversized has
	// the waiters that need more than that. Both change under the guard of sync.
	peak      seam.Int64
	oversized wait.List
}

// NewSemaphore returns a semaphore with the given number of permits.
func NewSemaphore(permits int64, opts ...Option) *Semaphore {
	checkPermits(permits)
	s := &Semaphore{lends: permits > 0}
	s.sync.Configure(opts...)
	s.sync.state.Store(permits)
	s.peak.Store(permits)
	return s
}

// Acquire takes n permits, waiting until all of them are available at once. If ctx
// ends first, it returns ctx.Err() and takes none. A call for zero permits never
// waits.
func (s *Semaphore) Acquire(ctx context.Context, n int64) error {
	step.Before()
	s.mustExist()
	checkPermits(n)
	if err := pkg.Err(ctx); err != nil {
		return err
	}
	if n == 0 {
		return nil
	}
	plain := s.sync.first().isPlain()
	if plain && s.hooks().TryAcquireShared(n) >= 0 {
		return nil
	}
	if plain || s.sync.ShouldQueue() || s.hooks().TryAcquireShared(n) < 0 {
		if err := s.wait(ctx, n); err != nil {
			return err
		}
	}
	if watch.Recording(watch.Holds) {
		s.track(n)
	}
	return nil
}

// wait is Synchronizer.wait, except that an oversized request starts outside the queue.
func (s *Semaphore) wait(ctx context.Context, n int64) error {
	w := s.sync.newWaiter(request{shared: s.hooks(), n: n})
	w.Value.since = seam.Clock()
	s.sync.guard.Lock()
	if s.lends && n > s.peak.Load() {
		w.Value.aside = &s.oversized
		s.oversized.Push(&w.Node)
	} else {
		s.sync.enqueue(&w.Node)
	}
	s.sync.guard.Unlock()
	return s.sync.awaitTurn(ctx, w)
}

// raisePeak moves the oversized waiters that need at most the given permits to the
// queue. It comes before those permits are available, so no newcomer gets in between.
func (s *Semaphore) raisePeak(permits int64) {
	s.sync.guard.Lock()
	defer s.sync.guard.Unlock()
	s.peak.Store(max(s.peak.Load(), permits))
	for n := s.oversized.First(); n != nil; {
		next := n.Next()
		if a := wait.ValueOf[acquirer](n); a.n <= permits {
			s.oversized.Remove(n)
			a.aside = nil
			if first := s.sync.enqueue(n); first {
				s.sync.wakeWanted.Store(true) // it is asleep, and cannot ask for itself
			}
		}
		n = next
	}
}

// TryAcquire takes n permits if it can do so without waiting, and reports whether
// it did. It fails while a waiter is overdue, even if n permits are available.
func (s *Semaphore) TryAcquire(n int64) bool {
	step.Before()
	s.mustExist()
	checkPermits(n)
	if n == 0 {
		return true
	}
	acquired := !s.sync.ShouldQueue() && s.hooks().TryAcquireShared(n) >= 0
	if acquired && watch.Recording(watch.Holds) {
		s.track(n)
	}
	return acquired
}

// Drain takes all available permits without waiting, and returns how many it took.
// It takes none if the count is negative, or while a waiter is overdue.
func (s *Semaphore) Drain() int64 {
	step.Before()
	s.mustExist()
	for {
		have := s.sync.state.Load()
		if have <= 0 || s.sync.ShouldQueue() {
			return 0
		}
		if s.sync.state.CompareAndSwap(have, 0) {
			if watch.Recording(watch.Holds) {
				s.track(have)
			}
			return have
		}
	}
}

// Release adds n permits. It panics with [ErrOverflow] if the count would pass
// math.MaxInt64.
func (s *Semaphore) Release(n int64) {
	step.Before()
	s.mustExist()
	checkPermits(n)
	s.tracker.ReleaseAny(n)
	if s.hooks().TryReleaseShared(n) {
		s.sync.Wake()
	}
	step.After()
}

// Reduce removes n permits without waiting, even if the count falls below zero.
// It panics with [ErrOverflow] if the count would pass math.MinInt64.
func (s *Semaphore) Reduce(n int64) {
	step.Before()
	s.mustExist()
	checkPermits(n)
	for {
		have := s.sync.state.Load()
		if have < math.MinInt64+n {
			panic(ErrOverflow)
		}
		if s.sync.state.CompareAndSwap(have, have-n) {
			return
		}
	}
}

// Available returns the number of available permits. The number is negative if
// Reduce removed more permits than were available.
func (s *Semaphore) Available() int64 {
	step.Before()
	s.mustExist()
	return s.sync.state.Load()
}

// QueueLength returns the number of goroutines that are waiting for permits.
func (s *Semaphore) QueueLength() int {
	step.Before()
	s.mustExist()
	s.sync.guard.Lock() // or a waiter that moves between the two could be counted twice
	defer s.sync.guard.Unlock()
	return s.sync.QueueLength() + s.oversized.Len()
}

func (s *Semaphore) mustExist() {
	if s == nil {
		panic(errNilSemaphore)
	}
}

var errNegativePermits = pkg.Errorf("negative number of permits")

func checkPermits(n int64) {
	if n < 0 {
		panic(errNegativePermits)
	}
}

type semaphoreHooks Semaphore

func (s *Semaphore) hooks() *semaphoreHooks { return (*semaphoreHooks)(s) }

func (h *semaphoreHooks) TryAcquireShared(n int64) int64 {
	for {
		have := h.sync.state.Load()
		if have < n {
			return -1
		}
		if h.sync.state.CompareAndSwap(have, have-n) {
			return have - n
		}
	}
}

func (h *semaphoreHooks) TryReleaseShared(n int64) bool {
	for {
		have := h.sync.state.Load()
		if have > h.peak.Load()-n {
			if have > math.MaxInt64-n {
				panic(ErrOverflow)
			}
			if h.lends {
				(*Semaphore)(h).raisePeak(have + n)
			}
		}
		if h.sync.state.CompareAndSwap(have, have+n) {
			return have+n > 0
		}
	}
}
