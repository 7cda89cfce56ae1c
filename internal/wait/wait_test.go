package wait_test

import (
	"context"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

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

// line puts n new calls into the list.
func (m *mailbox) line(n int) (line []*wait.Call[int]) {
	for i := range n {
		line = append(line, calls.Get())
		m.join(&line[i].Node)
	}
	return line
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

func TestClaimsTakeTheRightEndAndPassOverThoseThatGaveUp(t *testing.T) {
	var m, other mailbox
	var served wait.Batch
	c := m.line(5)
	require.True(t, c[0].Cancel() && c[4].Cancel())
	other.list.Remove(&c[2].Node)
	assert.False(t, m.list.ClaimOwn(&c[0].Node))
	assert.Equal(t, []int{5, 0}, []int{m.list.Len(), other.list.Len()})

	assert.Same(t, &c[3].Node, m.list.ClaimLast(&served))
	assert.Same(t, &c[1].Node, m.list.ClaimFirst(&served))
	assert.True(t, m.list.ClaimOwn(&c[2].Node))
	assert.Zero(t, m.list.Len())
	assert.Nil(t, m.list.ClaimLast(&served))
	for i, call := range c {
		assert.True(t, call.Decided())
		assert.Equal(t, 0 < i && i < 4, call.ClaimedAt == &call.Node, "call %d", i)
	}
}

func TestATakenBatchHasEveryCallAndLeavesNone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m mailbox
		var served wait.Batch
		line := m.line(3)
		m.list.CompleteAll(assert.AnError, &served)
		served.Take().Wake()
		assert.Zero(t, served)
		for _, c := range line {
			assert.Equal(t, assert.AnError, m.await(t.Context(), &c.Node))
		}
	})
}

func TestOnlyATimedCallAddsUpItsSleeps(t *testing.T) {
	for timed, want := range map[bool]wait.Sleep{false: {}, true: {Ever: true, Total: 3 * time.Second}} {
		synctest.Test(t, func(t *testing.T) {
			var m mailbox
			c := m.line(1)[0]
			c.Timed = timed
			time.AfterFunc(time.Second, m.wake)
			time.AfterFunc(3*time.Second, func() { m.deliver(1) })
			assert.NoError(t, m.await(t.Context(), &c.Node))
			assert.Equal(t, want, c.Slept)
			c.Slept.Add(wait.Sleep{})
			assert.Equal(t, want, c.Slept)
		})
	}
}

func TestACallThatIsCompletedBeforeItParksHasNotSlept(t *testing.T) {
	var m mailbox
	c := m.line(1)[0]
	c.Timed = true
	m.deliver(1)
	assert.NoError(t, m.await(t.Context(), &c.Node))
	assert.Zero(t, c.Slept)
}

func TestACallIsReusedHoweverItEnded(t *testing.T) {
	var m mailbox
	ended := testkit.Ended()
	with := func(use func(c *wait.Call[int])) func() {
		return func() {
			c := calls.Get()
			m.join(&c.Node)
			use(c)
			m.list.Remove(&c.Node)
			c.Free()
		}
	}
	for name, use := range map[string]func(){
		"unused":             with(func(*wait.Call[int]) {}),
		"woken":              with(func(*wait.Call[int]) { m.wake() }),
		"cancelled":          with(func(c *wait.Call[int]) { c.Cancel() }),
		"completed":          with(func(c *wait.Call[int]) { m.deliver(1); _ = m.await(t.Context(), &c.Node) }),
		"woken, completed":   with(func(c *wait.Call[int]) { m.wake(); m.deliver(1); _ = m.await(t.Context(), &c.Node) }),
		"cancelled too late": with(func(c *wait.Call[int]) { m.wake(); m.deliver(1); c.Cancel() }),
		"joined":             func() { _ = wait.Join(ended, &m.list, &m.guard, &m.site, func() {}) },
	} {
		assert.Equal(t, seam.OutsideBubble(), testing.AllocsPerRun(1000, use) == 0, name)
	}
}

func TestABubbleNeitherGetsNorLosesAPooledCall(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // a pool keeps a value for each processor
	reused := false
	for range 100 { // a pool may drop what it is given
		var inside *wait.Call[int]
		before := calls.Get()
		before.Free()
		synctest.Test(t, func(*testing.T) { inside = calls.Get(); inside.Free() })
		after := calls.Get()
		require.NotSame(t, inside, before)
		require.NotSame(t, inside, after)
		reused = reused || after == before
	}
	assert.Equal(t, seam.OutsideBubble(), reused)
}

func TestOnlyACallThatWasServedCountsAsProgress(t *testing.T) {
	for served, idle := range map[bool]time.Duration{false: time.Minute, true: 0} {
		synctest.Test(t, func(t *testing.T) {
			defer watch.Subscribe(watch.Options{})()
			m := mailbox{site: watch.Site{Resource: watch.NeedRoom}}
			c := m.line(2)
			testkit.Start(func() error { return m.await(t.Context(), &c[1].Node) })
			time.Sleep(time.Minute)

			_, err := c[0].Park(testkit.Ended(), &m.site)
			require.Error(t, err)
			if served {
				m.deliver(1)
			}
			assert.Equal(t, !served, c[0].Cancel())
			c[0].Free()
			waits := watch.Active().Snapshot().Waits
			require.Len(t, waits, 1)
			assert.Equal(t, idle, waits[0].Blockage.Idle)
		})
	}
}
