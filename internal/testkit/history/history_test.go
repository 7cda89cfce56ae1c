package history_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.uber.org/goleak"

	"github.com/collections/collections/internal/testkit/history"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type complaint struct{ text string }

func (c *complaint) Errorf(format string, args ...any) { c.text += fmt.Sprintf(format, args...) }

// counter is the model of a call that adds in and returns the sum.
func counter(sum, in, out int) (int, bool) { return sum + in, out == sum+in }

func TestOverlappingCallsMayTakeEffectInEitherOrder(t *testing.T) {
	for _, sums := range [][2]int{{1, 2}, {2, 1}} {
		var h history.History[int, int]
		h.Record(0, 1, func() int {
			h.Record(1, 1, func() int { return sums[0] })
			return sums[1]
		})
		history.Check(t, &h, 0, counter)
	}
}

func TestCallsThatDoNotOverlapMustKeepTheirOrder(t *testing.T) {
	var h history.History[int, int]
	h.Record(0, 1, func() int { return 2 })
	h.Record(1, 1, func() int { return 1 })
	var c complaint
	assert.False(t, history.Check(&c, &h, 0, counter))
	assert.Contains(t, c.text, "not linearizable")
	assert.Contains(t, c.text, "[3, 4] client 1: 1 -> 1")
}

func TestAnEmptyHistoryFails(t *testing.T) {
	assert.False(t, history.Check(new(complaint), new(history.History[int, int]), 0, counter))
}

func TestAnOutputMayBeANilError(t *testing.T) {
	var h history.History[int, error]
	assert.NoError(t, h.Record(0, 1, func() error { return nil }))
	history.Check(t, &h, 0, func(s, _ int, err error) (int, bool) { return s, err == nil })
}
