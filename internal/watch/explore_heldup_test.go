//go:build explore

package watch_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/watch"
)

// An executor notes its progress only while Recording reports true. A snapshot that was
// taken at another time would find a busy executor stalled.
func TestExploreRecordingCoversTheRecordersWholeLife(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		s.Go(func() { watch.Subscribe(watch.Options{StallAfter: time.Hour, OnStall: func(watch.Stall) {}})() })
		covered := watch.Active() == nil || watch.Recording()
		s.Wait()
		assert.True(s, covered)
	})
}
