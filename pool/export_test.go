package pool

import (
	"context"
	"maps"
	"reflect"
	"testing"
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/wait"
)

// Leftovers returns each count that is not zero, of those that must be once Close has
// returned nil. A change that is not undone on some path shows here.
func (p *Pool[T]) Leftovers() map[string]int {
	p.guard.Lock()
	defer p.guard.Unlock()
	counts := map[string]int{
		"size": p.size, "inUse": p.inUse, "creating": p.creating, "destroying": p.destroying,
		"idle": p.idle.len, "checking": p.idle.checking, "reporting": p.reporting, "refills": p.refill.running,
		"noBorrower": p.noBorrower.Len(), "retryable": p.retryable.Len(), "contexts": p.contexts.Len(),
		"detached":  p.detached.list.Len(),
		"callbacks": p.callbacks.Len(), "orphans": len(p.orphans), "Destroying": p.totals.Destroying, "joinable": p.joinable.Len(), "due": p.due.Len(),
		"started": p.started.Len(), "unstarted": p.unstarted.Len(), "warmers": p.warmers.Len(),
	}
	maps.DeleteFunc(counts, func(_ string, n int) bool { return n == 0 })
	return counts
}

// Fault describes a rule that the pool's state breaks, or is empty.
func (p *Pool[T]) Fault() string {
	p.guard.Lock()
	defer p.guard.Unlock()
	return p.fault()
}

// FaultAtRest is Fault for a pool whose goroutines and borrowers are all blocked.
func (p *Pool[T]) FaultAtRest() string {
	p.guard.Lock()
	defer p.guard.Unlock()
	switch {
	case p.waitingForNew != p.started.Len()+p.unstarted.Len():
		return "a borrower that has left is counted in waitingForNew"
	case p.queued != p.sync.QueueLength():
		return "queued is not the length of the queue"
	case p.queued > 0 && p.canClaim():
		return "a borrower in the queue could go on"
	}
	return p.fault()
}

// FaultWatcher returns a Fault that the explorer can call between any two steps. It takes
// no step itself, and finds nothing while the guard is held.
func (p *Pool[T]) FaultWatcher() func() string {
	held := reflect.ValueOf(&p.guard).Elem().FieldByName("held")
	return func() string {
		if held.Bool() {
			return ""
		}
		return p.fault()
	}
}

// fault checks the rules that hold whenever the guard is free.
func (p *Pool[T]) fault() string {
	unstarted := countNodes(&p.unstarted)
	borrowers := countNodes(&p.started) + unstarted
	// An object that was retired during its background check is both in use and destroying.
	countedTwice := p.idle.ready() + p.inUse + p.creating + p.destroying - p.size
	switch {
	case countedTwice < 0 || countedTwice > 0 && p.cfg.KeepAlive == 0:
		return "the slots do not add up"
	case p.waitingForNew < borrowers:
		return "a borrower that waits for a new object is not counted"
	case p.epoch == 0 && !p.closed && p.creating > p.waitingForNew+p.noBorrower.Len()+p.hungCalls():
		return "a call of New has no borrower, and Invalidate would miss it"
	case borrowers > 0 && p.idle.ready() > 0:
		return "an object is ready while a borrower waits for a new one"
	case unstarted > p.joinable.Len() && p.mayCreate():
		return "a borrower is held back for no reason"
	case p.idle.len > 0 && (p.closed || p.live() > p.maxSize):
		return "an object is idle that the pool has no room for"
	case p.guard.Served != wait.Batch{}:
		return "a waiter has been served and is not being woken"
	case p.creating == 0 && alarmTime(&p.watchdog) != alarm.Never:
		return "the watchdog is set with no call to watch"
	case p.closed && min(alarmTime(&p.alarm), alarmTime(&p.watchdog)) != alarm.Never:
		return "a closed pool has a timer"
	}
	return p.idleFault()
}

// hungCalls counts the calls of New that were cancelled as hung, and have yet to return.
func (p *Pool[T]) hungCalls() (count int) {
	for n := p.contexts.First(); n != nil; n = n.Next() {
		if n.Value.hung {
			count++
		}
	}
	return count
}

func (p *Pool[T]) idleFault() string {
	var older *object[T]
	count, checking, due := 0, 0, p.idleDeadline()
	for o := p.idle.oldest; o != nil; older, o = o, o.newer {
		at := p.dueTime(o)
		switch {
		case o.older != older || older != nil && older.idleSince > o.idleSince:
			return "the idle objects are out of order"
		case o.epoch != p.epoch:
			return "an idle object has outlived Invalidate"
		case o.hold != nil || o.stopLeakTimer != nil:
			return "an idle object keeps a part of its last loan"
		case at != alarm.Never && (!o.due.Scheduled() || o.due.At() > at):
			return "an idle object is not scheduled in time"
		case o.cancelCheck != nil:
			checking++
		}
		count, due = count+1, min(due, at)
	}
	switch {
	case older != p.idle.newest || count != p.idle.len || checking != p.idle.checking:
		return "the idle objects are miscounted"
	case due != alarm.Never && alarmTime(&p.alarm) > due:
		return "the alarm is not set in time"
	}
	return ""
}

// countNodes is l.Len without the atomic load, which would be a step for the explorer.
func countNodes(l *wait.List) (count int) {
	for n := l.First(); n != nil; n = n.Next() {
		count++
	}
	return count
}

// Looking these up at each step would slow the explorer.
var (
	alarmStop, _ = reflect.TypeFor[alarm.Alarm]().FieldByName("stop")
	alarmAt, _   = reflect.TypeFor[alarm.Alarm]().FieldByName("at")
)

// alarmTime returns the time for which the alarm is set, or alarm.Never.
func alarmTime(of *alarm.Alarm) time.Duration {
	a := reflect.ValueOf(of).Elem()
	if a.FieldByIndex(alarmStop.Index).IsNil() {
		return alarm.Never
	}
	return time.Duration(a.FieldByIndex(alarmAt.Index).Int())
}

// ContextOfNew returns the context that a pool with the given lifetime gives to Config.New,
// and the function with which the pool cancels it.
func ContextOfNew(lifetime context.Context) (context.Context, context.CancelCauseFunc) {
	c := &newContext{lifetime: lifetime}
	return c, c.cancel
}

// HangAfter shortens hangAfter for one test. The explorer fires no timer that is as late as the usual one.
func HangAfter(t *testing.T, d time.Duration) {
	usual := hangAfter
	t.Cleanup(func() { hangAfter = usual })
	hangAfter = d
}
