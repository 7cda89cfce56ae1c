//go:build explore

package pool_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/pool"
)

// These scenarios race the timers that end or report a callback that hangs.

func TestExploreCancelAgainstTheEndOfAHungNew(t *testing.T) {
	pool.HangAfter(t, time.Second)
	exploringStuck(t, config{MaxSize: 1}, func(s *scene) {
		s.waiters()
		s.endWithCapacity(1)
	})
}

func TestExploreCloseAgainstTheEndOfAHungNew(t *testing.T) {
	pool.HangAfter(t, time.Second)
	exploringStuck(t, config{MaxSize: 1}, func(s *scene) {
		s.Arrange(func() { s.borrower(background, pool.ErrClosed) })
		s.Arrange(func() { s.borrower(background, pool.ErrClosed) }) // it needs the slot
		s.Step()
		assert.NoError(s, s.Close(background))
	})
}

func TestExploreCancelAgainstTheEndOfAHungValidate(t *testing.T) {
	pool.HangAfter(t, time.Second)
	exploringScene(t, func(s *scene) {
		stuck := stuckOnce(s.Scenario)
		s.open(config{MaxSize: 1, Validate: func(ctx context.Context, _ int) error { _, err := stuck(ctx); return err }}, 1)
		s.releaseHeld()
		s.waiters()
		s.endWithCapacity(1)
	})
}

func TestExploreAHungDestroyAgainstTheRestOfItsBatch(t *testing.T) {
	pool.HangAfter(t, time.Second)
	exploringScene(t, func(s *scene) {
		calls := 0
		s.open(config{MaxSize: 2, Destroy: func(int) {
			if calls++; calls == 1 {
				s.Until(func() bool { return calls == 2 })
			}
		}}, 2)
		s.releaseHeld()
		s.Go(s.Invalidate)
		assert.Contains(s, []error{nil, context.Canceled}, s.Close(testkit.Ended()))
	})
}
