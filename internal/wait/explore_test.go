//go:build explore

package wait_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/wait"
)

func (m *mailbox) leave(n *wait.Node) {
	m.guard.Lock()
	defer m.guard.Unlock()
	m.list.Remove(n)
}

func TestExploreTwoListsAndACancellationHaveOneWinner(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		var a, b mailbox
		c, delivered := calls.Get(), 0
		second := &wait.Node{Value: &c.Waiter}
		a.join(&c.Node)
		b.join(second)
		for i, m := range []*mailbox{&a, &b} {
			s.Go(func() {
				if m.deliver(i + 1) {
					delivered += i + 1
				}
			})
		}
		err := a.await(s.Context(), &c.Node)
		got := c.Value
		b.leave(second)
		a.leave(&c.Node)
		s.Wait()
		assert.Equal(s, delivered, got)
		assert.Equal(s, got == 0, err != nil)
	})
}

// A wake-up, a completion and a cancellation race for the first use of a waiter.
// Whatever is left of them must not end its second.
func TestExploreReusedWaiterGetsNoOldToken(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		var first, second mailbox
		c, delivered := calls.Get(), false
		first.join(&c.Node)
		s.Go(first.wake)
		s.Go(func() { delivered = first.deliver(1) })
		err := first.await(s.Context(), &c.Node)
		assert.Equal(s, err == nil, c.Value == 1)
		c.Free()

		c = calls.Get()
		second.join(&c.Node)
		s.Wait()
		assert.Equal(s, delivered, err == nil)
		ended, cancel := context.WithCancel(context.Background())
		cancel()
		_, err = c.Park(ended, &second.site)
		assert.Error(s, err, "it took a token that nobody owes it")
	})
}

// The first waker may still be in Wake when the waiter is in its next batch.
func TestExploreLateWakerLeavesTheNextBatchAlone(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		var m mailbox
		c := calls.Get()
		m.join(&c.Node)
		s.Go(func() { m.deliver(1) })
		assert.NoError(s, m.await(context.Background(), &c.Node))
		c.Free()

		next := m.line(2)
		var served wait.Batch
		m.list.CompleteAll(nil, &served)
		s.Wait()
		served.Wake()
		assert.NoError(s, m.await(context.Background(), &next[1].Node))
	})
}

func TestExploreDoneIsClosedWhenAnyCloseReturns(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		var d wait.Done
		var other <-chan struct{}
		s.Go(func() { other = d.Chan() })
		s.Go(d.Close)
		c := d.Chan()
		d.Close()
		assert.True(s, testkit.IsClosed(c))
		s.Wait()
		assert.Equal(s, c, other)
	})
}
