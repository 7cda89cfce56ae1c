//go:build explore

package pool_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/pool"
)

// These scenarios race the timers that end or report a callback that hangs.

// openUsed opens an empty pool of one slot, whose New has worked once and is next from then on.
func (s *scene) openUsed(next func(context.Context) (int, error)) {
	s.open(config{MaxSize: 1, New: afterFirst(1, next)}, 1)
	s.Arrange(s.held[0].Discard)
}

func TestExploreCancelAgainstTheEndOfAHungNew(t *testing.T) {
	pool.HangAfter(t, time.Second)
	exploringScene(t, func(s *scene) {
		stuck, cancelled, mayReturn := stuckOnce(s.Scenario), false, false
		s.openUsed(func(ctx context.Context) (int, error) {
			n, err := stuck(ctx)
			cancelled = true
			s.Until(func() bool { return mayReturn })
			return n, err
		})
		ctx, cancel := seam.WithCancel(background)
		s.Arrange(func() {
			s.borrower(ctx, context.Canceled)
			s.Until(func() bool { return cancelled })
		})
		mayReturn = true
		cancel() // the borrower leaves as it is moved to another call
		s.endWithCapacity(1)
	})
}

func TestExploreCloseAgainstTheEndOfAHungNew(t *testing.T) {
	pool.HangAfter(t, time.Second)
	exploringScene(t, func(s *scene) {
		s.openUsed(stuckOnce(s.Scenario))
		s.Arrange(func() { s.borrower(background, pool.ErrClosed) })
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
		s.Arrange(func() { s.borrower(s.Context(), context.Canceled) })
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
		s.Invalidate()
	})
}
