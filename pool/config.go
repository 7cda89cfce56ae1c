package pool

import (
	"context"
	"time"
)

// Config describes a pool. New and MaxSize are required; the zero value of any
// other field turns its feature off.
type Config[T any] struct {
	// Name identifies the pool in the reports of package aqs/inspect.
	Name string

	// New makes an object. Its context has the values of the borrower that asked,
	// if one did, but not that borrower's deadline. If the borrower leaves, or is
	// given an object that came back sooner, the call goes on. The new object then
	// joins the pool, and if New fails, OnError receives the error. During the first
	// two seconds of such a call, a later borrower waits for it instead of starting
	// another.
	//
	// The context ends at NewTimeout, when the pool is closed, and when
	// [Pool.Invalidate] finds that no borrower waits for the call. In a pool without
	// NewTimeout, the context of a call that has succeeded ends only at Close, or
	// once its object has been destroyed and the context itself is garbage. Such a
	// pool may keep a few hundred bytes until Close for each detached object.
	New func(context.Context) (T, error)

	// Destroy disposes of an object. Release, Discard, Resize and Invalidate run it
	// before they return. Acquire, TryAcquire, Close and the time limits leave it
	// to a goroutine of the pool's, so that it cannot hold them past a deadline.
	Destroy func(T)

	// Validate checks an object that has been idle, with the borrower's context,
	// before it is lent. On an error the object is destroyed and the borrower gets
	// another without losing its turn. Once a borrower has met more bad objects than
	// the pool had, the idle ones are destroyed unchecked and it waits for a new one.
	//
	// An error proves nothing if it comes at the context's deadline or after the
	// context was cancelled, so the object is kept and checked again before its next
	// loan. An object that misses two deadlines in a row is taken to hang, and is
	// destroyed. A cancellation never counts against an object, but the other idle
	// objects are then tried first.
	Validate func(context.Context, T) error

	// ValidateAfter is how long an object must have been idle to need Validate.
	ValidateAfter time.Duration

	// Reset prepares a released object for its next borrower. On an error the
	// object is destroyed.
	Reset func(T) error

	// MaxSize is the number of slots. No object is started while that many are
	// idle, in use, being made or being destroyed.
	MaxSize int

	// MinIdle is how many idle objects the pool keeps ready, as far as its slots
	// allow. It makes them in the background: one at first, and twice as many at a
	// time after each success. While New fails it tries one at a time, and pauses
	// between tries for 100 ms at first and 10 s at most.
	MinIdle int

	// MaxIdleTime is how long an object may stay idle. The MinIdle objects that
	// came back last are exempt.
	MaxIdleTime time.Duration

	// MaxLifetime is the age at which an object is destroyed, or if it is in use
	// then, on its return. It is up to 5% shorter for each object, so that those
	// made together do not expire together, even in different pools or processes.
	MaxLifetime time.Duration

	// MaxWaiters is how many borrowers may queue. More get [ErrExhausted].
	// Those that wait for New are not in the queue.
	MaxWaiters int

	// Fair serves the queue strictly in the order of arrival, as [aqs.Fair] does.
	// By default a newcomer may overtake a waiter for about a millisecond.
	Fair bool

	// LeakThreshold is how long a loan may last before OnLeak is told, once.
	// It costs each loan a stack trace and a timer.
	LeakThreshold time.Duration

	// OnLeak receives the loans that pass LeakThreshold. They stay valid.
	OnLeak func(Leak)

	// OnError receives the failures that have no caller to go to: those of a New
	// that no borrower waits for, and a panic or Goexit in Destroy, OnLeak or a
	// background check. Without it they are dropped. It does not hear the error of a
	// New that Close or Invalidate cancelled.
	OnError func(error)

	// NewTimeout is how long a call of New may take: it is the deadline of New's
	// context. With a NewTimeout, that context also ends when New returns. Without
	// one, a call that hangs keeps its slot until Invalidate or Close.
	NewTimeout time.Duration

	// MaxCreating is the most calls of New that may run at once. A borrower that it
	// holds back has a slot kept for it, and is waiting for New, not in the queue.
	// Set NewTimeout too, because calls that hang count against the limit.
	MaxCreating int

	// KeepAlive is how long an object may be idle and unchecked before the pool calls
	// Validate on it in the background, whatever ValidateAfter says. It is also the
	// deadline of that check. The object cannot be lent meanwhile. The check is not a
	// loan, so it restarts neither MaxIdleTime nor ValidateAfter. KeepAlive requires
	// Validate.
	KeepAlive time.Duration
}

// check returns an error that names the first field that makes no sense.
func (c *Config[T]) check() error {
	for _, rule := range []struct {
		broken bool
		text   string
	}{
		{c.New == nil, "New is nil"},
		{c.MaxSize < 1, "MaxSize is less than 1"},
		{c.MinIdle < 0, "MinIdle is negative"},
		{c.MinIdle > c.MaxSize, "MinIdle is above MaxSize"},
		{c.MaxWaiters < 0, "MaxWaiters is negative"},
		{c.ValidateAfter < 0, "ValidateAfter is negative"},
		{c.MaxIdleTime < 0, "MaxIdleTime is negative"},
		{c.MaxLifetime < 0, "MaxLifetime is negative"},
		{c.LeakThreshold < 0, "LeakThreshold is negative"},
		{c.LeakThreshold > 0 && c.OnLeak == nil, "LeakThreshold is set without OnLeak"},
		{c.NewTimeout < 0, "NewTimeout is negative"},
		{c.MaxCreating < 0, "MaxCreating is negative"},
		{c.KeepAlive < 0, "KeepAlive is negative"},
		{c.KeepAlive > 0 && c.Validate == nil, "KeepAlive is set without Validate"},
	} {
		if rule.broken {
			return pkg.Errorf("Config.%s", rule.text)
		}
	}
	return nil
}
