package inspect_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
)

func TestAReleaseEndsTheCallersLatestHold(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		sem := aqs.NewSemaphore(2, s.mode.Option)
		require.NoError(s, sem.Acquire(context.Background(), 1))
		time.Sleep(time.Hour)
		require.NoError(s, sem.Acquire(context.Background(), 1))
		sem.Release(1)
		s.actor(permits(sem, 2))

		holds := s.theStall().Waits[0].Holds
		require.Len(s, holds, 1)
		assert.Equal(s, time.Hour+stallAfter, holds[0].Held)
	})
}
