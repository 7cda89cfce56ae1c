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
	// if one did, and ends only when the pool is closed, so New should set a
	// timeout of its own. If that borrower leaves, or is given an object that came
	// back sooner, the new object goes to somebody else and an error to OnError.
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
	// An error that comes after the context has ended proves nothing, so the object
	// is kept and checked again by its next borrower. If that check is cut short
	// too, the object is taken to hang, and is destroyed.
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
	// allow. It makes them one at a time, in the background. While New fails it
	// pauses between tries, for 100 ms at first and 10 s at most.
	MinIdle int

	// MaxIdleTime is how long an object may stay idle. The MinIdle objects that
	// came back last are exempt.
	MaxIdleTime time.Duration

	// MaxLifetime is the age at which an object is destroyed, or if it is in use
	// then, on its return. It is up to 5% shorter for each object, so that those
	// made together do not expire together.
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
	// that no borrower waits for, and a panic or Goexit in Destroy or OnLeak.
	// Without it they are dropped.
	OnError func(error)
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
	} {
		if rule.broken {
			return pkg.Errorf("Config.%s", rule.text)
		}
	}
	return nil
}
