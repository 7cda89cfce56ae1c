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
	// given an object that came back sooner, the call goes on, and its object joins
	// the pool. During the first two seconds of such a call, a later borrower waits
	// for it instead of starting another.
	//
	// While New runs, its context ends if the call takes too long (see NewTimeout), if
	// the pool is closed, or if [Pool.Invalidate] has been called and no borrower waits
	// for the call.
	//
	// The context also ends when New returns, unless New succeeds in a pool without
	// NewTimeout. In that case the object may go on using it. It then lasts until
	// Close, or until the object has been destroyed and nothing refers to the context
	// any more; keeping only its Done channel does not count.
	New func(context.Context) (T, error)

	// Destroy disposes of an object. Release, Discard, Resize and Invalidate run it
	// before they return. Acquire, TryAcquire, Close and the time limits leave it
	// to a goroutine of the pool's, so that it cannot hold them past a deadline.
	// An object that is retired during a background check is destroyed on such a
	// goroutine too, once the check has returned.
	//
	// The object keeps its slot until Destroy returns. A call that has not returned
	// after 30 s is reported to OnError.
	Destroy func(T)

	// Validate checks an object that has been idle, with the borrower's context,
	// before it is lent. On an error the object is destroyed and the borrower gets
	// another without losing its turn. If one borrower meets more bad objects than
	// the pool held when it met the first, the pool destroys the remaining idle ones
	// unchecked, and the borrower waits for a new object.
	//
	// An error proves nothing if it comes at the borrower's deadline or after the
	// borrower has cancelled, so the object is kept and checked again before its next
	// loan. It is destroyed when it misses two deadlines in a row, or when its
	// unanswered checks add up to 30 s. The context of a check ends at that limit.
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
	// allow. It makes them in the background. It begins with one call of New at a
	// time, and each success doubles the number of calls that may run at once. While
	// New fails it makes one call at a time, with pauses that grow from 100 ms to 10 s.
	// Each pause is shortened by up to half, at random.
	MinIdle int

	// MaxIdleTime is how long an object may stay idle. The MinIdle objects that
	// came back last are exempt.
	MaxIdleTime time.Duration

	// MaxLifetime is the age at which an object is destroyed. An object that is in
	// use at that age is destroyed when it comes back. Each object's lifetime is
	// shortened by up to 5%, so that those made together do not expire together,
	// even in different pools or processes.
	MaxLifetime time.Duration

	// MaxWaiters is how many borrowers may queue. Any further borrower gets
	// [ErrExhausted]. Borrowers that wait for New are not in the queue.
	MaxWaiters int

	// Fair serves the queue strictly in the order of arrival, as [aqs.Fair] does.
	// By default a newcomer may overtake a waiter for about a millisecond. After that,
	// TryAcquire and AcquireIdle fail until the waiter has been served.
	Fair bool

	// LeakThreshold is how long a loan may last before OnLeak is told, once.
	// It costs each loan a stack trace and a timer.
	LeakThreshold time.Duration

	// OnLeak receives the loans that pass LeakThreshold. They stay valid.
	OnLeak func(Leak)

	// OnError receives the failures that have no caller to go to: those of a New
	// that no borrower waits for, a New or Destroy that hangs, and a panic or Goexit in
	// Destroy, OnLeak or a background check. It does not receive the error of a New that
	// the pool cancelled. Without OnError they go to the standard logger, which gets
	// only the first of the errors of New until a call succeeds.
	OnError func(error)

	// NewTimeout is how long a call of New may take: it is the deadline of New's
	// context. With a NewTimeout, that context also ends when New returns.
	//
	// Without one, the pool cancels a call that is 30 s old and holds somebody up. It
	// doubles that age until a call succeeds, so a New that is merely slow still works.
	// A borrower that waited for the cancelled call waits for another. A call is left
	// alone while its borrower waits, if that borrower's deadline was less than 16 times
	// that age away when the call began.
	NewTimeout time.Duration

	// MaxCreating is the most calls of New that may run at once. A borrower that finds
	// a free slot while that many are running keeps the slot, and waits for its turn
	// to call New. It is not in the queue, so MaxWaiters does not count it and
	// [Pool.TryAcquire] waits too.
	MaxCreating int

	// KeepAlive is how long an object may be idle and unchecked before the pool calls
	// Validate on it in the background, whatever ValidateAfter says. It is also the
	// deadline of that check, up to 30 s. The object cannot be lent meanwhile. The check
	// is not a loan, so it restarts neither MaxIdleTime nor ValidateAfter. KeepAlive
	// requires Validate.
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
