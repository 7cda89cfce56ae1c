//go:build explore

package watch_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/watch"
)

// An executor notes its progress only while Recording reports true. A snapshot that was
// taken at another time would find a busy executor stalled.
func TestExploreRecordingCoversTheRecordersWholeLife(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		s.Go(func() { watch.Subscribe(watch.Options{StallAfter: time.Hour, OnStall: func(watch.Stall) {}})() })
		covered := watch.Active() == nil || watch.Recording(watch.Waits)
		s.Wait()
		assert.True(s, covered)
	})
}

func TestExploreASnapshotThatIsHeldUpDoesNotLengthenAWait(t *testing.T) {
	unsubscribe := func() {}
	defer func() { unsubscribe() }()
	explore.Check(t, func(s *explore.Scenario) {
		unsubscribe()
		unsubscribe = watch.Subscribe(watch.Options{})
		r, aSecondHasPassed := watch.Active(), false
		wait := r.Sleep(nil, watch.Subject{Goroutine: 1, Lock: new(watch.Site), Resource: watch.NeedRoom})
		s.Go(func() {
			wait.End()
			seam.AfterFunc(time.Second, func() { aSecondHasPassed = true })
		})
		assert.Empty(s, r.Snapshot().Stalls(time.Second))
		s.Until(func() bool { return aSecondHasPassed })
	})
}
