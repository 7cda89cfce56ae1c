package aqs

import (
	"context"
	"math"

	"github.com/collections/collections/internal/watch"
)

// A Semaphore holds a number of permits, which any goroutine may acquire and
// release in any amount. To resize it, call Release, which may raise the count
// above its initial value, or Reduce, which may lower it below zero. Passing a
// negative number of permits causes a panic. The zero value has no permits. A
// Semaphore must not be copied after first use.
//
// Waiters are served in order, so one that needs many permits delays those behind
// it.
//
// A Release synchronizes before each later call that acquires permits.
type Semaphore struct {
	sync Synchronizer // the state is the number of permits available
	// lends says that it was made with permits, which presumably come back. One that was
	// made with none is more likely a signal, and inspection records no holds of it.
	lends   bool
	tracker watch.Tracker
}

// NewSemaphore returns a semaphore with the given number of permits.
func NewSemaphore(permits int64, opts ...Option) *Semaphore {
	checkPermits(permits)
	s := &Semaphore{lends: permits > 0}
	s.sync.Configure(opts...)
	s.sync.SetState(permits)
	return s
}

// Acquire takes n permits, waiting until all of them are available at once. If ctx
// ends first, it returns ctx.Err() and takes none. A call for zero permits never
// waits.
func (s *Semaphore) Acquire(ctx context.Context, n int64) error {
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
		if err := s.sync.wait(ctx, request{shared: s.hooks(), n: n}); err != nil {
			return err
		}
	}
	if watch.Tracking() {
		s.track(n)
	}
	return nil
}

// TryAcquire takes n permits if it can do so without waiting, and reports whether
// it did.
func (s *Semaphore) TryAcquire(n int64) bool {
	checkPermits(n)
	if n == 0 {
		return true
	}
	acquired := !s.sync.tryMustFail() && s.hooks().TryAcquireShared(n) >= 0
	if acquired && watch.Tracking() {
		s.track(n)
	}
	return acquired
}

// Drain takes all available permits without waiting, and returns how many it took.
// It takes none if the count is negative, or if the semaphore is fair and a
// goroutine is waiting.
func (s *Semaphore) Drain() int64 {
	for {
		have := s.sync.State()
		if have <= 0 || s.sync.tryMustFail() {
			return 0
		}
		if s.sync.CompareAndSwapState(have, 0) {
			if watch.Tracking() {
				s.track(have)
			}
			return have
		}
	}
}

// Release adds n permits. It panics with [ErrOverflow] if the count would pass
// math.MaxInt64.
func (s *Semaphore) Release(n int64) {
	checkPermits(n)
	s.tracker.ReleaseAny(n)
	if s.hooks().TryReleaseShared(n) {
		s.sync.Wake()
	}
}

// Reduce removes n permits without waiting, even if the count falls below zero.
// It panics with [ErrOverflow] if the count would pass math.MinInt64.
func (s *Semaphore) Reduce(n int64) {
	checkPermits(n)
	for {
		have := s.sync.State()
		if have < math.MinInt64+n {
			panic(ErrOverflow)
		}
		if s.sync.CompareAndSwapState(have, have-n) {
			return
		}
	}
}

// Available returns the number of available permits. The number is negative if
// Reduce removed more permits than were available.
func (s *Semaphore) Available() int64 { return s.sync.State() }

// QueueLength returns the number of goroutines that are waiting for permits.
func (s *Semaphore) QueueLength() int { return s.sync.QueueLength() }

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
		have := h.sync.State()
		if have < n {
			return -1
		}
		if h.sync.CompareAndSwapState(have, have-n) {
			return have - n
		}
	}
}

func (h *semaphoreHooks) TryReleaseShared(n int64) bool {
	for {
		have := h.sync.State()
		if have > math.MaxInt64-n {
			panic(ErrOverflow)
		}
		if h.sync.CompareAndSwapState(have, have+n) {
			return have+n > 0
		}
	}
}
