package aqs

import (
	"context"
	"math"

	"github.com/collections/collections/internal/watch"
)

// Semaphore is a count of permits, taken and returned in any amounts by any
// goroutine. Release may raise the count above its start and Reduce may take it
// below zero, so together they resize it. The zero value has no permits. It must
// not be copied after first use. A negative amount panics.
//
// Waiters are served in order: one that wants many permits holds back those
// behind it. A Release synchronizes before each later successful acquire.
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

// Acquire takes n permits at once, waiting for them until ctx ends. On an error
// it has taken none. Asking for zero permits never waits.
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

// TryAcquire takes n permits if that needs no waiting, and reports whether it did.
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

// Drain takes every permit that TryAcquire could take, and returns their number.
// That is zero if the count is negative, or if the semaphore is fair and has a waiter.
func (s *Semaphore) Drain() int64 {
	for {
		have := s.sync.State()
		if have <= 0 || s.sync.tryMustFail() {
			return 0
		}
		if s.sync.CompareAndSwapState(have, 0) {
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
		s.sync.released()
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

// Available returns the number of permits, which is negative if Reduce took
// more than there were.
func (s *Semaphore) Available() int64 { return s.sync.State() }

// QueueLength returns the number of goroutines that wait for permits.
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
