package queue_test

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs/aqstest"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/queue"
)

// This is the controller of ExampleKeyedQueue_controller, with events that arrive while it works.
func TestUnderAnyScheduleAControllerReconcilesEachObjectAloneAndToItsLastVersion(t *testing.T) {
	type object struct{ workers, attempts, version atomic.Int32 }
	aqstest.Config{Schedules: testkit.Size(1000, 100)}.Explore(t, func(t *testing.T) {
		objects := map[string]*object{"web": {}, "db": {}}
		events := queue.NewKeyedQueue[string](queue.KeyedConfig[int32]{
			Merge: func(older, newer int32) int32 { return max(older, newer) },
		})
		reconcile := func(_ context.Context, it queue.Item[string, int32]) error { //nolint:unparam // Serve needs the result
			o := objects[it.Key]
			assert.EqualValues(t, 1, o.workers.Add(1), "two workers have %s", it.Key)
			aqstest.Yield()
			o.workers.Add(-1)
			if o.attempts.Add(1) < 3 && it.Key == "db" {
				it.Retry(it.Backoff())
			} else {
				assert.Less(t, o.version.Swap(it.Value), it.Value)
			}
			return nil
		}
		var workers sync.WaitGroup
		for range 3 {
			workers.Go(func() { assert.NoError(t, events.Serve(t.Context(), reconcile)) })
		}
		for i, name := range []string{"web", "db", "web", "db", "web"} {
			assert.NoError(t, events.Put(t.Context(), name, int32(i+1)))
		}
		events.Close()
		workers.Wait()
		assert.EqualValues(t, 5, objects["web"].version.Load())
		assert.EqualValues(t, 4, objects["db"].version.Load())
	})
}
