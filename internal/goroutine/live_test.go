package goroutine_test

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/internal/goroutine"
)

func atDepth(depth int, f func()) {
	if depth == 0 {
		f()
		return
	}
	atDepth(depth-1, f)
}

func TestGoroutinesAreListedHoweverLongTheirStacks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ids, done := make([]int64, 50), make(chan struct{})
		defer close(done)
		for i := range ids {
			go atDepth(100, func() { ids[i] = goroutine.ID(); <-done })
		}
		synctest.Wait()
		live := goroutine.Live()
		for _, id := range ids {
			assert.True(t, live[id], "goroutine %d", id)
		}
	})
}
