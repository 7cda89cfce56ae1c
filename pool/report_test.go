package pool_test

import (
	"context"
	"log"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/pool"
)

// logbook is what the standard logger has written during a test.
type logbook struct {
	mu   sync.Mutex
	text strings.Builder
}

func captureLog(t *testing.T) *logbook {
	b, usual := new(logbook), log.Writer()
	log.SetOutput(b)
	t.Cleanup(func() { log.SetOutput(usual) })
	return b
}

func (b *logbook) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

// count lets the bubble settle, and returns how often text has been logged.
func (b *logbook) count(text string) int {
	synctest.Wait()
	b.mu.Lock()
	defer b.mu.Unlock()
	return strings.Count(b.text.String(), text)
}

func TestEachCrashIsLoggedWithoutOnError(t *testing.T) {
	eachCrash(t, func(t *testing.T, c crash) {
		logged := captureLog(t)
		p, err := pool.New(config{
			Name: "db", MaxSize: 2, MinIdle: 2,
			New:     afterFirst(2, func(context.Context) (int, error) { c.do(); return 0, nil }),
			Destroy: func(int) { c.do() },
		})
		require.NoError(t, err)
		require.NoError(t, p.Warm(background))
		isolate(p.Invalidate)
		time.Sleep(time.Second)
		require.NoError(t, p.Close(background))
		assert.Equal(t, 2, logged.count(`pool "db": Destroy `+c.text))
		assert.Greater(t, p.Stats().Failed, int64(1))
		assert.EqualValues(t, p.Stats().Failed, logged.count(`pool "db": New `+c.text))
	})
}

func TestTheFirstErrorOfEachRunOfFailuresIsLoggedWithoutOnError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		logged := captureLog(t)
		var down atomic.Bool
		dial := failingWhile(&down)
		p, err := pool.New(config{MaxSize: 1, New: func(ctx context.Context) (int, error) {
			time.Sleep(time.Second)
			return dial(ctx)
		}})
		require.NoError(t, err)
		r := &rig{Pool: p, t: t}
		for run := 1; run <= 2; run++ {
			down.Store(true)
			for range 3 {
				assert.Equal(t, context.DeadlineExceeded, r.useWithin(time.Millisecond))
				time.Sleep(time.Minute)
			}
			assert.Equal(t, run, logged.count(errBroken.Error()))
			down.Store(false)
			r.borrow().Discard()
		}
		assert.NoError(t, p.Close(background))
	})
}
