package future

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheLedgersCountsMayWrap(t *testing.T) {
	const tasks, start = 200, math.MaxUint64 - 50*onePassed + 1
	for _, size := range []int{1, 3, 1 << 20} {
		e, err := NewExecutor(ExecutorConfig{Workers: 2, QueueSize: size})
		require.NoError(t, err)
		e.ledger.in.Store(start)
		e.ledger.out.Store(start)
		e.ledger.oldOut.Store(start)
		for range tasks {
			require.NoError(t, e.Execute(t.Context(), func(context.Context) {}))
		}
		require.NoError(t, e.Shutdown(t.Context()))
		assert.Equal(t, ExecutorStats{Completed: tasks}, e.Stats())
	}
}
