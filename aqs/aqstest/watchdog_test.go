package aqstest

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/internal/schedule"
	"github.com/collections/collections/internal/step"
)

func TestAWaitForASyncMutexIsRecognizedAndNotJustWaitedOut(t *testing.T) {
	defer step.Enable()()
	s := newSearch(t, Config{Steps: 100}, func(*testing.T) {
		var mu sync.Mutex
		mu.Lock()
		go func() {
			Yield()
			mu.Unlock()
		}()
		mu.Lock()
	})
	assert.Equal(t, none, s.execute(new(schedule.Following)).failure)
	assert.Equal(t, firstAllowance, s.watchdog.allowance)
}
