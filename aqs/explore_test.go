//go:build explore

package aqs_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/testkit/modes"
)

func TestExploreCancelAgainstGrant(t *testing.T) {
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		explore.Check(t, func(s *explore.Scenario) {
			l := aqs.NewReentrantLock(m.Option)
			inside := 0
			for _, ctx := range []context.Context{s.Context(), context.Background(), context.Background()} {
				s.Go(func() {
					if l.LockContext(ctx) != nil {
						return
					}
					inside++
					s.Step()
					assert.Equal(s, 1, inside)
					inside--
					l.Unlock()
				})
			}
			s.Wait()
			assert.Zero(s, l.QueueLength())
			assert.True(s, l.TryLock())
		})
	})
}

func TestExploreSignalAgainstCancel(t *testing.T) {
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		explore.Check(t, func(s *explore.Scenario) {
			l := aqs.NewReentrantLock(m.Option)
			c := l.NewCondition()
			signalled := 0
			for _, ctx := range []context.Context{s.Context(), context.Background()} {
				s.Arrange(func() {
					s.Go(func() {
						l.Lock()
						defer l.Unlock()
						if c.Wait(ctx) == nil {
							signalled++
						}
					})
				})
			}
			l.Lock()
			c.Signal()
			l.Unlock()
			s.Settle()
			assert.Equal(s, 1, signalled)
			l.Lock()
			c.Broadcast()
			l.Unlock()
			s.Wait()
		})
	})
}

func TestExploreTwoReleasesAgainstTwoAcquires(t *testing.T) {
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		explore.Check(t, func(s *explore.Scenario) {
			sem := aqs.NewSemaphore(0, m.Option)
			for range 2 {
				s.Go(func() { assert.NoError(s, sem.Acquire(context.Background(), 1)) })
				s.Go(func() { sem.Release(1) })
			}
			s.Wait()
			assert.Zero(s, sem.Available())
		})
	})
}
