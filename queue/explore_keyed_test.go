//go:build explore

package queue_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/queue"
)

// keyedLedger drives a keyed queue in a scenario, and notes what went in and was finished.
// Each value is one letter, so that merged values can be told apart again.
type keyedLedger struct {
	*explore.Scenario
	q             *queue.KeyedQueue[string, string]
	put, finished string
}

func (l *keyedLedger) putOne(ctx context.Context, key, v string) {
	if l.q.Put(ctx, key, v) == nil {
		l.put += v
	}
}

// blockPut leaves a put asleep.
func (l *keyedLedger) blockPut(ctx context.Context, key, v string) {
	l.Arrange(func() { l.Go(func() { l.putOne(ctx, key, v) }) })
}

// hold puts the value "a" for the key "k", and takes it.
func (l *keyedLedger) hold() (it keyedItem) {
	l.Arrange(func() {
		l.putOne(background, "k", "a")
		it, _ = l.q.TryTake()
	})
	return it
}

func (l *keyedLedger) finish(it keyedItem) {
	l.finished += it.Value
	it.Done()
}

func (l *keyedLedger) work(ctx context.Context) {
	if it, err := l.q.Take(ctx); err == nil {
		l.finish(it)
	}
}

// exploreKeyed checks after each run that every value that went in was finished once.
func exploreKeyed(t *testing.T, cfg keyedConfig, scenario func(l *keyedLedger)) {
	t.Helper()
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		explore.Check(t, func(s *explore.Scenario) {
			l := &keyedLedger{Scenario: s, q: queue.NewKeyedQueue[string](cfg, m.Option)}
			scenario(l)
			l.Arrange(func() {
				l.q.Close()
				l.Wait()
				l.q.RemoveFunc(func(_, v string) bool { l.finished += v; return true })
			})
			l.Arrange(func() {
				assert.NoError(l, l.q.CheckInvariants())
				assert.Zero(l, l.q.Stats().Keys)
			})
			assert.ElementsMatch(l, strings.Split(l.put, ""), strings.Split(l.finished, ""))
		})
	})
}

func TestExploreKeyedDoneAgainstCancelledTake(t *testing.T) {
	exploreKeyed(t, keyedConfig{}, func(l *keyedLedger) {
		it := l.hold()
		l.Arrange(func() { l.putOne(background, "k", "b"); l.Go(func() { l.work(l.Context()) }) })
		l.Arrange(func() { l.Go(func() { l.work(background) }) })
		l.finish(it)
		l.Settle()
		assert.Equal(l, "ab", l.finished)
	})
}

func TestExploreKeyedTakeAgainstCancelledPut(t *testing.T) {
	exploreKeyed(t, keyedConfig{Capacity: 1}, func(l *keyedLedger) {
		l.Arrange(func() { l.putOne(background, "x", "a") })
		l.blockPut(l.Context(), "k", "b")
		l.blockPut(background, "j", "c")
		l.work(background)
		l.Settle()
		assert.Len(l, l.put, 2)
	})
}

func TestExploreKeyedNewPutAgainstCancelledPut(t *testing.T) {
	exploreKeyed(t, keyedConfig{PerKey: 1}, func(l *keyedLedger) {
		l.Arrange(func() { l.putOne(background, "k", "a") })
		l.blockPut(l.Context(), "k", "b")
		l.Go(func() { l.putOne(background, "k", "c") })
		l.work(background)
		l.Settle()
		assert.Len(l, l.put, 2)
	})
}

func TestExploreKeyedCancelledPutPassesOnItsTurnToMerge(t *testing.T) {
	exploreKeyed(t, keyedConfig{Capacity: 1, Merge: joinValues}, func(l *keyedLedger) {
		it := l.hold()
		l.Arrange(func() { l.putOne(background, "x", "b") })
		l.blockPut(l.Context(), "k", "c")
		l.blockPut(background, "k", "d")
		it.Retry(0)
		l.Settle()
		assert.Contains(l, l.put, "d")
	})
}

func TestExploreKeyedTakeAgainstTurnToMerge(t *testing.T) {
	exploreKeyed(t, keyedConfig{Capacity: 1, Merge: joinValues}, func(l *keyedLedger) {
		l.Arrange(func() { l.putOne(background, "x", "a") })
		l.blockPut(background, "k", "b")
		l.blockPut(background, "k", "c")
		l.work(background)
		l.work(background)
		l.Wait()
		assert.Contains(l, []string{"ab", "abc"}, l.finished)
	})
}

func TestExploreKeyedCloseAgainstTurnToMerge(t *testing.T) {
	exploreKeyed(t, keyedConfig{Capacity: 1, Merge: joinValues}, func(l *keyedLedger) {
		it := l.hold()
		l.Arrange(func() { l.putOne(background, "x", "b") })
		l.blockPut(l.Context(), "k", "c")
		it.Retry(0)
		l.q.Close()
		l.Wait()
	})
}

func TestExploreKeyedDoneAgainstRetry(t *testing.T) {
	exploreKeyed(t, keyedConfig{}, func(l *keyedLedger) {
		it := l.hold()
		l.Go(func() { it.Retry(0) })
		it.Done()
		l.Wait()
		if l.q.Stats().Retries == 0 {
			l.finished = "a"
		}
	})
}

func TestExploreKeyedRetryAgainstTakeOfAClosedQueue(t *testing.T) {
	exploreKeyed(t, keyedConfig{}, func(l *keyedLedger) {
		it := l.hold()
		l.Arrange(l.q.Close)
		l.Go(func() { l.work(background) })
		it.Retry(time.Second)
		l.Wait()
		assert.Equal(l, "a", l.finished)
	})
}

func TestExploreKeyedTimerAgainstReaders(t *testing.T) {
	exploreKeyed(t, keyedConfig{}, func(l *keyedLedger) {
		it := l.hold()
		l.Arrange(func() { it.Retry(time.Second); l.Go(func() { l.work(background) }) })
		l.q.Stats()
		l.q.NotEmpty()
		l.Wait()
		assert.Equal(l, "a", l.finished)
	})
}

func TestExploreKeyedWaitIdleAgainstDone(t *testing.T) {
	exploreKeyed(t, keyedConfig{}, func(l *keyedLedger) {
		it := l.hold()
		l.Go(func() {
			assert.NoError(l, l.q.WaitIdle(background))
			assert.Equal(l, "a", l.finished)
		})
		l.finish(it)
		l.Wait()
	})
}

func TestExploreKeyedDoneAgainstCancelledWaitIdle(t *testing.T) {
	exploreKeyed(t, keyedConfig{}, func(l *keyedLedger) {
		it, ctx := l.hold(), l.Context()
		l.Arrange(func() {
			l.Go(func() { assert.True(l, l.q.WaitIdle(ctx) != nil || l.finished == "a") })
			l.Go(func() { assert.NoError(l, l.q.WaitIdle(background)) })
		})
		l.finish(it)
		l.Wait()
	})
}
