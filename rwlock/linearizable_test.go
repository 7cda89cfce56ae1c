package rwlock_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/history"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/rwlock"
)

const clients = 4

// holds is the sequential model: what each client has.
type holds struct{ reads, writes [clients]int }

type call struct {
	client int
	name   string
}

// outcome is a number that a call has read, or one of the following.
type outcome int

const (
	succeeded outcome = -1 - iota
	gaveUp
	refused // ErrUpgrade
)

// step lets any newcomer give up, since it may have met a queue that the model
// does not have. A holder's re-entry must succeed.
func step(h holds, c call, out outcome) (holds, bool) {
	var reads, writes int
	for i := range clients {
		reads, writes = reads+h.reads[i], writes+h.writes[i]
	}
	myReads, myWrites := h.reads[c.client], h.writes[c.client]
	alone := reads == myReads && writes == myWrites

	switch {
	case c.name == "State":
		return h, int(out) == reads<<16|writes
	case c.name == "Readers":
		return h, int(out) == reads
	case c.name == "HoldCounts":
		return h, int(out) == myReads<<16|myWrites
	case out == refused:
		return h, myReads > 0 && myWrites == 0 && (c.name == "LockContext" || c.name == "Upgrade" && !alone)
	case out == gaveUp:
		return h, c.name == "TryRLock" && myReads+myWrites == 0 || c.name == "TryLock" && myWrites == 0 ||
			c.name == "RLockContext" || c.name == "LockContext" || c.name == "Upgrade"
	}
	switch c.name {
	case "RLockContext", "TryRLock":
		h.reads[c.client]++
		return h, writes == myWrites
	case "LockContext", "TryLock":
		h.writes[c.client]++
		return h, alone && (myReads == 0 || myWrites > 0)
	case "Upgrade":
		h.writes[c.client]++
		return h, alone
	case "RUnlock":
		h.reads[c.client]--
	case "Unlock":
		h.writes[c.client]--
	}
	return h, true
}

func perform(l *rwlock.ReadWriteLock, name string, patience time.Duration) outcome {
	wait := func(f func(context.Context) error) outcome {
		ctx, cancel := context.WithTimeout(background, patience)
		defer cancel()
		switch err := f(ctx); {
		case err == nil:
			return succeeded
		case errors.Is(err, rwlock.ErrUpgrade):
			return refused
		}
		return gaveUp
	}
	tried := map[bool]outcome{true: succeeded, false: gaveUp}
	switch name {
	case "RLockContext":
		return wait(l.RLockContext)
	case "LockContext":
		return wait(l.LockContext)
	case "Upgrade":
		return wait(l.Upgrade)
	case "TryRLock":
		return tried[l.TryRLock()]
	case "TryLock":
		return tried[l.TryLock()]
	case "State":
		return outcome(l.State())
	case "Readers":
		return outcome(l.Readers())
	case "HoldCounts":
		return outcome(l.ReadHoldCount()<<16 | l.WriteHoldCount())
	case "RUnlock":
		l.RUnlock()
	case "Unlock":
		l.Unlock()
	}
	return succeeded
}

// runClient makes random calls that are no misuse, and then releases what it has.
func runClient(l *rwlock.ReadWriteLock, h *history.History[call, outcome], client int, rnd *rand.Rand) {
	for left := 40; left > 0 || l.ReadHoldCount()+l.WriteHoldCount() > 0; left-- {
		var names []string
		if left > 0 {
			names = []string{"RLockContext", "TryRLock", "LockContext", "TryLock", "State", "Readers", "HoldCounts"}
		}
		if l.ReadHoldCount() > 0 {
			names = append(names, "Upgrade", "RUnlock", "RUnlock", "RUnlock", "RUnlock")
		}
		if l.WriteHoldCount() > 0 {
			names = append(names, "Unlock", "Unlock", "Unlock", "Unlock", "Unlock")
		}
		name, patience := names[rnd.IntN(len(names))], time.Duration(rnd.IntN(200))*time.Microsecond
		if rnd.IntN(3) == 0 {
			l.BiasSoon()
		}
		h.Record(client, call{client, name}, func() outcome { return perform(l, name, patience) })
		if rnd.IntN(2) == 0 {
			runtime.Gosched()
		}
	}
}

func TestCallsAreLinearizable(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		rnd := testkit.Rand(t)
		for range testkit.Size(200, 20) {
			l := rwlock.New(m.Option)
			var h history.History[call, outcome]
			var wg sync.WaitGroup
			for client := range clients {
				own := rand.New(rand.NewPCG(rnd.Uint64(), 0))
				wg.Go(func() { runClient(l, &h, client, own) })
			}
			wg.Wait()
			assertIdle(t, l)
			if !history.Check(t, &h, holds{}, step) {
				return
			}
		}
	})
}
