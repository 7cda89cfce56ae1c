package goroutine_test

import (
	"fmt"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/petermattis/goid"
	"github.com/stretchr/testify/assert"
	"go.uber.org/goleak"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/goroutine"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func elsewhere(f func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		f()
	}()
	<-done
}

func TestIDIsTheNumberInTheStackTraceAndIsNeverReused(t *testing.T) {
	seen := map[int64]bool{}
	for range 200 {
		elsewhere(func() {
			id := goroutine.ID()
			assert.True(t, strings.HasPrefix(string(debug.Stack()), fmt.Sprintf("goroutine %d ", id)))
			assert.Equal(t, id, goroutine.FromStack())
			assert.False(t, seen[id])
			seen[id] = true
		})
	}
}

// If this fails on a new Go release, locks are still right but slow: update goid.
func TestFastWayWorksOnThisRelease(t *testing.T) {
	assert.True(t, goroutine.AgreesWithStack(goid.Get))
}

func TestSelfCheckRejectsAWrongID(t *testing.T) {
	me := goroutine.FromStack()
	for name, get := range map[string]func() int64{
		"always zero":                 func() int64 { return 0 },
		"off by one":                  func() int64 { return goroutine.FromStack() + 1 },
		"right on one goroutine only": func() int64 { return me },
		"wrong on one goroutine only": func() int64 {
			if id := goroutine.FromStack(); id != me {
				return id
			}
			return 0
		},
	} {
		assert.False(t, goroutine.AgreesWithStack(get), name)
	}
}

func TestFallbackKeepsASecondGoroutineOut(t *testing.T) {
	goroutine.StartWith(t, func() int64 { return 1 })
	// Both ways give the same number here. Only the slow one's buffer tells them apart.
	assert.Positive(t, testing.AllocsPerRun(10, func() { goroutine.ID() }), "the fallback is not in use")

	var l aqs.ReentrantLock
	l.Lock()
	elsewhere(func() {
		assert.False(t, l.TryLock())
		assert.PanicsWithValue(t, aqs.ErrNotOwner, l.Unlock)
	})
	assert.True(t, l.TryLock())
	assert.Equal(t, 2, l.HoldCount())
}
