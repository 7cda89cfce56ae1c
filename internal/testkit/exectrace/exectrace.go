// Package exectrace tells a test what Go's scheduler did, from an execution trace.
package exectrace

import (
	"bytes"
	"errors"
	"io"
	runtimetrace "runtime/trace"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/exp/trace"
)

const countLabel = "count wake-ups"

// Summary is what happened while a function ran.
type Summary struct {
	// Yields has the function that called runtime.Gosched, for each such call.
	Yields []string
	// Wakeups counts, by goroutine id, the times that each was woken inside Count.
	Wakeups map[int64]int
}

// Count marks f as the part of a recording in which wake-ups are counted.
func Count(t testing.TB, f func()) {
	runtimetrace.Log(t.Context(), countLabel, "begin")
	f()
	runtimetrace.Log(t.Context(), countLabel, "end")
}

// Record traces f. It must be called outside any synctest bubble; f may start one.
func Record(t testing.TB, f func()) Summary {
	t.Helper()
	var recording bytes.Buffer
	require.NoError(t, runtimetrace.Start(&recording))
	func() {
		defer runtimetrace.Stop()
		f()
	}()

	reader, err := trace.NewReader(&recording)
	require.NoError(t, err)
	summary, counting := Summary{Wakeups: map[int64]int{}}, false
	for {
		event, err := reader.ReadEvent()
		if errors.Is(err, io.EOF) {
			return summary
		}
		require.NoError(t, err)
		switch {
		case event.Kind() == trace.EventLog && event.Log().Category == countLabel:
			counting = event.Log().Message == "begin"
		case event.Kind() == trace.EventStateTransition:
			summary.add(event.StateTransition(), counting)
		}
	}
}

func (s *Summary) add(change trace.StateTransition, counting bool) {
	if change.Resource.Kind != trace.ResourceGoroutine {
		return
	}
	from, to := change.Goroutine()
	if counting && from == trace.GoWaiting && to == trace.GoRunnable {
		s.Wakeups[int64(change.Resource.Goroutine())]++
	}
	if change.Reason != "runtime.Gosched" {
		return
	}
	for frame := range change.Stack.Frames() {
		if frame.Func != "runtime.Gosched" {
			s.Yields = append(s.Yields, frame.Func)
			return
		}
	}
}
