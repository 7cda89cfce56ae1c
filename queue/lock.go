package queue

import (
	"context"

	"github.com/collections/collections/aqs"
)

// queueLock is a ReentrantLock that lets a callback look at its queue, but not
// change it.
type queueLock struct {
	aqs.ReentrantLock
	// changeable is true from the constructor on, except while a callback runs.
	changeable bool
	made       bool
	fair       bool
}

func (l *queueLock) init(opts []aqs.Option) {
	var probe aqs.Synchronizer
	probe.Configure(opts...)
	*l = queueLock{ReentrantLock: *aqs.NewReentrantLock(opts...), changeable: true, made: true, fair: probe.IsFair()}
}

// enter locks for a change, unless ctx ends first.
func (l *queueLock) enter(ctx context.Context) error {
	pkg.Context(ctx)
	if err := l.LockContext(ctx); err != nil {
		return err
	}
	l.mustBeChangeable()
	return nil
}

// mustEnter locks for a change that does not wait for room or an element.
func (l *queueLock) mustEnter() {
	l.Lock()
	l.mustBeChangeable()
}

// mustBeChangeable follows the locking. It unlocks before it panics.
func (l *queueLock) mustBeChangeable() {
	if !l.changeable {
		l.refuse()
	}
}

func (l *queueLock) refuse() {
	defer l.Unlock()
	if !l.made {
		panic(errNoConstructor)
	}
	panic(pkg.Errorf("a callback tried to change its own queue"))
}

// callback runs f, which calls user code, with the lock held.
func (l *queueLock) callback(f func()) {
	defer func(was bool) { l.changeable = was }(l.changeable)
	l.changeable = false
	f()
}
