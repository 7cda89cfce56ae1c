//go:build explore

package rwlock_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/rwlock"
)

// checkMutex is check for an RWMutex. read and write visit it once.
func checkMutex(t *testing.T, body func(s *explore.Scenario, m *rwlock.RWMutex, read, write func(context.Context))) {
	modes.Each(t, func(t *testing.T, mode modes.Mode) {
		explore.Check(t, func(s *explore.Scenario) {
			m, r := rwlock.NewRWMutex(mode.Option), &room{s: s}
			visit := func(lock func(context.Context) error, inside, unlock func()) func(context.Context) {
				return func(ctx context.Context) {
					if lock(ctx) == nil {
						inside()
						unlock()
					}
				}
			}
			body(s, m, visit(m.RLockContext, r.look, m.RUnlock), visit(m.LockContext, r.change, m.Unlock))
			s.Wait()
			assert.True(s, m.IsIdle())
		})
	})
}

func TestExploreMutexReadersAgainstWriter(t *testing.T) {
	checkMutex(t, func(s *explore.Scenario, _ *rwlock.RWMutex, read, write func(context.Context)) {
		ctx := s.Context()
		s.Go(func() { read(ctx) })
		s.Go(func() { write(background) })
		read(background)
	})
}

func TestExploreMutexWritersAgainstReader(t *testing.T) {
	checkMutex(t, func(s *explore.Scenario, m *rwlock.RWMutex, read, write func(context.Context)) {
		m.Lock()
		ctx := s.Context()
		s.Arrange(func() { s.Go(func() { write(ctx) }) })
		s.Arrange(func() { s.Go(func() { write(background) }) })
		s.Go(func() { read(background) })
		m.Unlock()
	})
}

func TestExploreMutexWriterThatGivesUpLetsReadersIn(t *testing.T) {
	checkMutex(t, func(s *explore.Scenario, m *rwlock.RWMutex, read, write func(context.Context)) {
		m.RLock()
		ctx := s.Context()
		s.Go(func() { write(ctx) })
		s.Go(func() { read(background) })
		s.Wait()
		m.RUnlock()
	})
}

// The hold that the reader adds too soon is not one that RUnlock may give back.
func TestExploreMutexWrongRUnlockAgainstReaderThatBacksOut(t *testing.T) {
	checkMutex(t, func(s *explore.Scenario, m *rwlock.RWMutex, read, _ func(context.Context)) {
		m.Lock()
		s.Go(func() { read(background) })
		s.Go(func() {
			assert.Panics(s, m.RUnlock)
			m.Unlock()
		})
	})
}

func TestExploreMutexWrongRUnlockDoesNotStrandAWriter(t *testing.T) {
	checkMutex(t, func(s *explore.Scenario, m *rwlock.RWMutex, _, write func(context.Context)) {
		s.Go(func() { write(background) })
		assert.Panics(s, m.RUnlock)
	})
}

// Whichever RUnlock calls panic, the others must each have ended one real hold.
func TestExploreMutexWrongRUnlockEndsARealHoldOrChangesNothing(t *testing.T) {
	for name, other := range map[string]func(m *rwlock.RWMutex, runlock func()){
		"a writer":      func(m *rwlock.RWMutex, _ func()) { m.Lock(); m.Unlock() },
		"another wrong": func(_ *rwlock.RWMutex, runlock func()) { runlock() },
	} {
		t.Run(name, func(t *testing.T) {
			checkMutex(t, func(s *explore.Scenario, m *rwlock.RWMutex, _, _ func(context.Context)) {
				ended := 0
				runlock := func() {
					defer func() {
						if v := recover(); v != nil {
							assert.ErrorIs(s, v.(error), aqs.ErrNotOwner)
						}
					}()
					m.RUnlock()
					ended++
				}
				s.Go(func() { m.RLock(); runlock() })
				s.Go(func() { other(m, runlock) })
				runlock()
				s.Wait()
				assert.Equal(s, 1, ended)
			})
		})
	}
}

func TestExploreMutexTryRLockIsNotFailedByAReader(t *testing.T) {
	checkMutex(t, func(s *explore.Scenario, m *rwlock.RWMutex, read, _ func(context.Context)) {
		s.Go(func() { read(background) })
		if assert.True(s, m.TryRLock()) {
			m.RUnlock()
		}
	})
}

func TestExploreMutexTryLockIsNotFailedByAWriterThatGivesUpBeforeItIsOverdue(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		m := rwlock.NewRWMutex()
		ctx, cancel := context.WithCancel(background)
		var err error
		s.Arrange(func() { m.Lock(); s.Go(func() { err = m.LockContext(ctx) }) })
		cancel()
		m.Unlock()
		locked := m.TryLock()
		s.Wait()
		if overdue := seam.Clock() >= time.Millisecond; locked || !overdue {
			assert.NotEqual(s, locked, err == nil, "exactly one of them has the mutex")
		}
	})
}
