package main

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs/aqstest"
)

// disk stands in for the file, and keeps each Write as a batch.
type disk struct {
	stalled chan struct{} // if not nil, writes wait until it is closed
	err     error         // if not nil, the first write fails with it
	reached atomic.Bool   // whether any write has begun

	mu      sync.Mutex
	batches []string
}

func stalledDisk() *disk { return &disk{stalled: make(chan struct{})} }

func (d *disk) Write(p []byte) (int, error) {
	d.reached.Store(true)
	if d.stalled != nil {
		<-d.stalled
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if err := d.err; err != nil {
		d.err = nil
		return 0, err
	}
	d.batches = append(d.batches, string(p))
	return len(p), nil
}

func (d *disk) text() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return strings.Join(d.batches, "")
}

func (d *disk) batchSizes() (sizes []int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, batch := range d.batches {
		sizes = append(sizes, strings.Count(batch, "\n"))
	}
	return sizes
}

// search is for the tests that hold under any schedule. Those that measure time need a clock
// that moves only when every goroutine is blocked, and use synctest.Test.
var search = aqstest.Config{Schedules: 200}

// pass lets d go by on the bubble's clock. Every goroutine catches up before and afterwards.
func pass(d time.Duration) {
	aqstest.Wait()
	time.Sleep(d)
	aqstest.Wait()
}

// addNumbers adds the numbers from first to last as telemetry.
func addNumbers(t *testing.T, p *pipeline, first, last int) {
	t.Helper()
	for n := first; n <= last; n++ {
		require.NoError(t, p.addTelemetry(fmt.Appendln(nil, n)))
	}
}

func closeWith(t *testing.T, p *pipeline, want totals) {
	t.Helper()
	got, err := p.close()
	require.NoError(t, err)
	assert.Equal(t, want, got)
}

func TestABatchIsFlushed20msAfterItsFirstEvent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out := new(disk)
		p := startPipeline(out, 10)
		pass(time.Hour + 7*time.Millisecond)
		addNumbers(t, p, 1, 1)
		pass(15 * time.Millisecond)
		addNumbers(t, p, 2, 2)
		pass(5*time.Millisecond - 1)
		assert.Empty(t, out.batchSizes())
		pass(1)
		assert.Equal(t, []int{2}, out.batchSizes())
		closeWith(t, p, totals{accepted: 2, written: 2})
	})
}

func TestAFullBatchIsFlushedAtOnceAndCloseFlushesTheRest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out, began := new(disk), time.Now()
		p := startPipeline(out, 2000)
		addNumbers(t, p, 1, 1001)
		aqstest.Wait()
		assert.Equal(t, []int{500, 500}, out.batchSizes())
		closeWith(t, p, totals{accepted: 1001, written: 1001})
		assert.Equal(t, []int{500, 500, 1}, out.batchSizes())
		assert.Zero(t, time.Since(began))
	})
}

func TestTheOldestTelemetryIsDroppedAndAuditEventsGoFirst(t *testing.T) {
	search.Explore(t, func(t *testing.T) {
		out := stalledDisk()
		p := startPipeline(out, 3)
		addNumbers(t, p, 1, 1)
		pass(maxDelay)
		addNumbers(t, p, 2, 5)
		_, err := p.addAudit(t.Context(), []byte("audit\n"))
		require.NoError(t, err)
		addNumbers(t, p, 6, 9)

		close(out.stalled)
		closeWith(t, p, totals{accepted: 10, written: 5, dropped: 5})
		assert.Equal(t, "1\naudit\n7\n8\n9\n", out.text())
	})
}
