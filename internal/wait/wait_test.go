package wait_test

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var calls = wait.PoolOf[int]()

// mailbox is the smallest owner of a List. It hands numbers to those that wait in it.
type mailbox struct {
	guard seam.Guard
	list  wait.List
	site  watch.Site
}

func (m *mailbox) join(n *wait.Node) {
	m.guard.Lock()
	defer m.guard.Unlock()
	m.list.Push(n)
}

func (m *mailbox) await(ctx context.Context, n *wait.Node) error {
	return wait.Await(ctx, n, &m.list, &m.guard, &m.site)
}

func (m *mailbox) deliver(v int) bool {
	var served wait.Batch
	m.guard.Lock()
	n := m.list.ClaimFirst(&served)
	m.guard.Unlock()
	if n != nil {
		seam.Step("write the result")
		*wait.ValueOf[int](n) = v
	}
	served.Wake()
	return n != nil
}

func (m *mailbox) wake() {
	m.guard.Lock()
	wakeup := m.list.WakeFirst()
	m.guard.Unlock()
	wakeup.Send()
}

func TestAClaimPassesOverAWaiterThatHasGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m mailbox
		gone, staying := calls.Get(), calls.Get()
		m.join(&gone.Node)
		m.join(&staying.Node)
		require.True(t, gone.Cancel())
		sleeper := testkit.Start(func() error { return m.await(t.Context(), &staying.Node) })

		assert.True(t, m.deliver(7))
		assert.NoError(t, sleeper.Result())
		assert.Equal(t, [3]int{0, 7, 0}, [3]int{gone.Value, staying.Value, m.list.Len()})
	})
}

func TestAWakeUpLeavesTheWaiterInLine(t *testing.T) {
	var m mailbox
	c := calls.Get()
	m.join(&c.Node)
	m.wake()
	m.wake()
	completed, err := c.Park(t.Context(), &m.site)
	assert.NoError(t, err)
	assert.False(t, completed)
	_, err = c.Park(testkit.Ended(), &m.site)
	assert.Error(t, err, "two wake-ups in a row count as one")
	assert.Equal(t, 1, m.list.Len())
}

func TestACompletedCallCannotBeCancelled(t *testing.T) {
	var m mailbox
	c := calls.Get()
	m.join(&c.Node)
	m.wake()
	var served wait.Batch
	m.list.CompleteAll(assert.AnError, &served)
	served.Wake()
	assert.Equal(t, assert.AnError, m.await(testkit.Ended(), &c.Node))
}

func TestAReusedCallKeepsNothingOfItsLastUse(t *testing.T) {
	for range 100 { // a pool may drop what it is given
		c := calls.Get()
		require.Zero(t, c.Value)
		require.NoError(t, c.Err)
		require.Nil(t, c.ClaimedAt)
		require.False(t, c.Timed || c.Decided())
		require.Zero(t, c.Slept)

		require.True(t, c.Cancel())
		c.Value, c.Err, c.ClaimedAt = 1, context.Canceled, &c.Node
		c.Timed, c.Slept = true, wait.Sleep{Ever: true, Total: 1}
		c.Free()
	}
}
