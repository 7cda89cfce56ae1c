package watch

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/collections/collections/internal/seam"
)

// Sample is the time that others slept on the locks that one stack released.
type Sample struct {
	Stack    Stack
	Releases int64
	Delay    time.Duration
}

// profile outlasts each recorder, and grows only with the number of different stacks.
var profile struct {
	guard   seam.QuietGuard
	samples map[string]Sample
}

// Profile returns all that has been charged since the program started.
func Profile() []Sample {
	profile.guard.Lock()
	defer profile.guard.Unlock()
	samples := make([]Sample, 0, len(profile.samples))
	for _, key := range slices.Sorted(maps.Keys(profile.samples)) {
		samples = append(samples, profile.samples[key])
	}
	return samples
}

// sleepTime adds up the time that goroutines sleep on one lock, until a release is
// charged with it. The time of a waiter that gave up counts too.
//
// Recording a stack costs many times what an unlock does. So an exclusive release is
// charged only if a waiter has gone to sleep or left since the last charge, which is
// when a release has somebody to wake. Any reader may be the last that a writer waits
// for, so a shared release is charged whenever somebody sleeps.
type sleepTime struct {
	sleepers int64
	pending  time.Duration // up to updated
	updated  time.Time
	released time.Time // when pending was last collected
}

func (s *sleepTime) advance(now time.Time) {
	if d := elapsed(s.updated, now); s.sleepers > 0 {
		s.pending = addDurations(s.pending, min(d, math.MaxInt64/time.Duration(s.sleepers))*time.Duration(s.sleepers))
	}
	s.updated = later(s.updated, now)
}

// addDurations saturates. Neither argument is negative.
func addDurations(a, b time.Duration) time.Duration { return min(a, math.MaxInt64-b) + b }

// sleeperCame counts a goroutine that waits for the lock from now on. rec may be nil.
func (rec *record) sleeperCame(now time.Time) {
	if rec == nil {
		return
	}
	rec.guard.Lock()
	defer rec.guard.Unlock()
	rec.slept.advance(now)
	rec.slept.sleepers++
	rec.sampleDue.Store(true)
}

// sleeperLeft undoes sleeperCame. If the sleeper was served, the time since the release
// that woke it was spent waiting for a processor, and is no holder's fault.
func (rec *record) sleeperLeft(came, now time.Time, served bool) {
	if rec == nil {
		return
	}
	rec.guard.Lock()
	defer rec.guard.Unlock()
	s := &rec.slept
	s.advance(now)
	s.sleepers--
	if served {
		s.pending = max(0, s.pending-elapsed(later(s.released, came), now))
	}
	rec.sampleDue.Store(s.sleepers > 0 || s.pending > 0)
}

// A stack trace at every contended release would take most of a busy lock's time. So of
// the releases that come within sampleWithin of the one before, one in sampleRate is
// chosen at random, and counts for sampleRate. Rare releases are all recorded.
const (
	sampleWithin = 100 * time.Microsecond
	sampleRate   = 64
)

// Contention is the time that others slept for one release. The zero Contention is that of
// a release that was uncontended or not sampled.
type Contention struct {
	releases int64 // that it stands for
	delay    time.Duration
	// guessed is set if the release found no certain hold. That is counted only once the
	// lock is free, because until then the release can end a hold that has yet to begin.
	guessed *record
}

// collect takes the pending time, for a release of the given mode.
func (rec *record) collect(mode Mode) Contention {
	if !rec.sampleDue.Load() {
		return Contention{}
	}
	now := seam.Now()
	rec.guard.Lock()
	defer rec.guard.Unlock()
	s := &rec.slept
	s.advance(now)
	contention := s.sample(now)
	s.pending, s.released = 0, now
	rec.sampleDue.Store(mode == Shared && s.sleepers > 0)
	return contention
}

// sample returns what a release at the given time adds to the profile.
func (s *sleepTime) sample(now time.Time) Contention {
	switch {
	case s.sleepers == 0 && s.pending == 0:
		return Contention{}
	case s.released.IsZero() || now.Sub(s.released).Abs() >= sampleWithin:
		return Contention{releases: 1, delay: s.pending}
	case seam.Random(sampleRate) == 0:
		return Contention{releases: sampleRate, delay: min(s.pending, math.MaxInt64/sampleRate) * sampleRate}
	}
	return Contention{}
}

// Record adds c to the profile, under the caller's stack. It comes after the unlock.
func (c Contention) Record() {
	if c.guessed != nil {
		c.guessed.guesses.Add(1)
	}
	if c.releases > 0 {
		c.record()
	}
}

func (c Contention) record() {
	stack := callers()
	key := stack.Key()
	profile.guard.Lock()
	defer profile.guard.Unlock()
	if profile.samples == nil {
		profile.samples = map[string]Sample{}
	}
	before := profile.samples[key]
	profile.samples[key] = Sample{stack, before.Releases + c.releases, addDurations(before.Delay, c.delay)}
}
