package main

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs/aqstest"
)

// These tests race requests against a shutdown, under many schedules.

// audit sends an audit event, which its client may give up on, and checks the answer against the disk.
func audit(t *testing.T, p *pipeline, out *disk, line string) (accepted bool) {
	flushed, err := p.addAudit(aqstest.Context(t.Context()), []byte(line))
	if err != nil {
		return false
	}
	_, err = flushed.Get(t.Context())
	assert.Equal(t, err == nil, strings.Contains(out.text(), line), "the answer was %v", err)
	return true
}

// raceClose closes p while two audit events and two of telemetry arrive.
func raceClose(t *testing.T, out *disk) (sum totals, err error) {
	p := startPipeline(out, 1)
	var accepted [4]bool
	var clients sync.WaitGroup
	clients.Go(func() { accepted[0] = audit(t, p, out, "audit 0\n") })
	clients.Go(func() { accepted[1] = audit(t, p, out, "audit 1\n") })
	clients.Go(func() {
		for n := 2; n < 4; n++ {
			accepted[n] = p.addTelemetry(fmt.Appendln(nil, "telemetry", n)) == nil
		}
	})
	sum, err = p.close()
	clients.Wait()

	assert.EqualValues(t, strings.Count(fmt.Sprint(accepted), "true"), sum.accepted)
	assert.Equal(t, sum.accepted, sum.written+sum.dropped+sum.failed)
	assert.EqualValues(t, strings.Count(out.text(), "\n"), sum.written)
	return sum, err
}

func TestUnderAnyScheduleEachAcceptedEventIsAccountedFor(t *testing.T) {
	aqstest.Explore(t, func(t *testing.T) {
		sum, err := raceClose(t, new(disk))
		require.NoError(t, err)
		assert.Zero(t, sum.failed)
	})
}

func TestUnderAnyScheduleAWriteErrorIsReported(t *testing.T) {
	errFull := errors.New("the disk is full")
	aqstest.Explore(t, func(t *testing.T) {
		sum, err := raceClose(t, &disk{err: errFull})
		assert.Equal(t, sum.accepted > 0, errors.Is(err, errFull))
		assert.Zero(t, sum.written)
	})
}
