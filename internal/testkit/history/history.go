// Package history records the calls that real goroutines make on one value, and
// checks with porcupine that they are linearizable: that each could have taken
// effect at one instant between its start and its end.
package history

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/assert"
)

// searchLimit ends a search that a history with too much overlap would make endless.
const searchLimit = time.Minute

// History is a record of calls with inputs I and outputs O. The zero value is empty.
// Keep it to a few goroutines and a few hundred calls.
type History[I, O any] struct {
	// clock is a counter, because real time is too coarse on some systems and
	// stands still in a synctest bubble.
	clock atomic.Int64
	mu    sync.Mutex
	calls []porcupine.Operation
}

// Record runs call, notes it as the client's call with input in, and returns its
// output. Clients are goroutines, numbered from zero.
func (h *History[I, O]) Record(client int, in I, call func() O) O {
	start := h.clock.Add(1)
	out := call()
	end := h.clock.Add(1)
	h.mu.Lock()
	defer h.mu.Unlock()
	h.calls = append(h.calls, porcupine.Operation{ClientId: client, Input: in, Call: start, Output: out, Return: end})
	return out
}

// Check asserts that h is linearizable, once every Record has returned. The model
// starts in the state initial. step reports whether a call with input in may give
// out in the given state, and returns the state after it. A sequence can be kept
// in a string or an array.
func Check[S comparable, I, O any](t assert.TestingT, h *History[I, O], initial S, step func(state S, in I, out O) (next S, legal bool)) bool {
	if t, ok := t.(interface{ Helper() }); ok {
		t.Helper()
	}
	if len(h.calls) == 0 {
		return assert.Fail(t, "the history is empty")
	}
	model := porcupine.Model{
		Init: func() any { return initial },
		Step: func(state, in, out any) (bool, any) {
			// A nil interface value, such as a nil error, fails its assertion and stays nil.
			s, _ := state.(S)
			i, _ := in.(I)
			o, _ := out.(O)
			next, legal := step(s, i, o)
			return legal, next
		},
	}
	switch porcupine.CheckOperationsTimeout(model, h.calls, searchLimit) {
	case porcupine.Ok:
		return true
	case porcupine.Illegal:
		return assert.Fail(t, "the history is not linearizable", h.String())
	default:
		return assert.Fail(t, "the history is too large to check")
	}
}

// String lists the calls, each with the ticks at which it started and ended.
func (h *History[I, O]) String() string {
	var b strings.Builder
	for _, c := range h.calls {
		fmt.Fprintf(&b, "[%d, %d] client %d: %+v -> %+v\n", c.Call, c.Return, c.ClientId, c.Input, c.Output)
	}
	return b.String()
}
