package main

import (
	"context"
	"errors"
	"sync"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/barrier"
	"github.com/collections/collections/future"
	"github.com/collections/collections/pool"
	"github.com/collections/collections/queue"
	"github.com/collections/collections/rwlock"
)

// hangs has the values of the flag -hang. Each function has a bug that services really
// have, and returns once ctx has ended. Latches only make sure of the bad timing.
var hangs = map[string]func(ctx context.Context) error{
	"pool":    borrowTwice,
	"tasks":   waitForTaskUnderLock,
	"mutexes": lockInOppositeOrder,
	"twice":   lockTwice,
	"reread":  readAroundAWriter,
	"queue":   loseTheConsumer,

	"unlock":           func(ctx context.Context) error { return forgetUnlock(ctx, aqs.NewMutex(cache)) },
	"unlock-reentrant": func(ctx context.Context) error { return forgetUnlock(ctx, aqs.NewReentrantLock(cache)) },
	"unlock-readwrite": func(ctx context.Context) error { return forgetUnlock(ctx, rwlock.New(cache)) },
	"unlock-rwmutex":   func(ctx context.Context) error { return forgetUnlock(ctx, rwlock.NewRWMutex(cache)) },

	"inversion": invertTheOrder,
}

var cache = aqs.Named("cache")

// together runs the functions at once, and waits for them all.
func together(fns ...func() error) error {
	errs := make([]error, len(fns))
	var running sync.WaitGroup
	for i, fn := range fns {
		running.Go(func() { errs[i] = fn() })
	}
	running.Wait()
	return errors.Join(errs...)
}

// meet returns a function that waits until it has been called n times.
func meet(ctx context.Context, n int) func() {
	latch := barrier.NewCountDownLatch(n)
	return func() {
		latch.CountDown()
		_ = latch.Wait(ctx) // if ctx has ended, the caller's next call fails too
	}
}

// borrowTwice has handlers that keep one connection while they ask for a second.
func borrowTwice(ctx context.Context) error {
	db, err := pool.New(pool.Config[string]{
		Name: "database", MaxSize: 3,
		New: func(context.Context) (string, error) { return "connection", nil },
	})
	if err != nil {
		return err
	}
	halfway := meet(ctx, 3)
	handle := func() error {
		transaction, err := db.Acquire(ctx)
		if err != nil {
			return err
		}
		defer transaction.Release()
		halfway()
		lookup, err := db.Acquire(ctx)
		lookup.Release()
		return err
	}
	return errors.Join(together(handle, handle, handle), db.Close(context.Background()))
}

// waitForTaskUnderLock has a request that holds a lock while it waits for a task. Every
// worker is busy with a task that needs that lock.
func waitForTaskUnderLock(ctx context.Context) error {
	workers, err := future.NewExecutor(future.ExecutorConfig{Name: "renderer", Workers: 1})
	if err != nil {
		return err
	}
	templates := aqs.NewMutex(aqs.Named("templates"))
	reload := func(ctx context.Context) (string, error) {
		if err := templates.LockContext(ctx); err != nil {
			return "", err
		}
		defer templates.Unlock()
		return "reloaded", nil
	}
	request := func() error {
		templates.Lock()
		defer templates.Unlock()
		if _, err := future.Submit(ctx, workers, reload); err != nil {
			return err
		}
		page, err := future.Submit(ctx, workers, func(context.Context) (string, error) { return "page", nil })
		if err == nil {
			_, err = page.Get(ctx)
		}
		return err
	}
	return errors.Join(request(), workers.Shutdown(context.Background()))
}

type lock interface {
	sync.Locker
	LockContext(context.Context) error
}

// forgetUnlock has a request that fails, and a later one that needs the same lock.
func forgetUnlock(ctx context.Context, l lock) error {
	update := func(key string) error {
		if err := l.LockContext(ctx); err != nil {
			return err
		}
		if key == "" {
			return errors.New("empty key") // l stays locked
		}
		l.Unlock()
		return nil
	}
	_ = together(func() error { return update("") }) // its client is told, and the service goes on
	return update("key")
}

// both locks first and then second. between runs while it has only the first.
func both(ctx context.Context, first, second lock, between func()) error {
	first.Lock()
	defer first.Unlock()
	between()
	if err := second.LockContext(ctx); err != nil {
		return err
	}
	second.Unlock()
	return nil
}

func lockInOppositeOrder(ctx context.Context) error {
	users, orders, halfway := aqs.NewMutex(aqs.Named("users")), aqs.NewMutex(aqs.Named("orders")), meet(ctx, 2)
	return together(
		func() error { return both(ctx, users, orders, halfway) },
		func() error { return both(ctx, orders, users, halfway) },
	)
}

// invertTheOrder does not hang, because the two calls happen not to overlap.
func invertTheOrder(ctx context.Context) error {
	users, orders := aqs.NewMutex(aqs.Named("users")), aqs.NewMutex(aqs.Named("orders"))
	err := errors.Join(both(ctx, users, orders, func() {}), both(ctx, orders, users, func() {}))
	<-ctx.Done()
	return err
}

func lockTwice(ctx context.Context) error {
	m := aqs.NewMutex(cache)
	return both(ctx, m, m, func() {})
}

// readAroundAWriter takes a second read hold, which a waiting writer holds back.
func readAroundAWriter(ctx context.Context) error {
	config, reading := rwlock.NewRWMutex(aqs.Named("config")), meet(ctx, 2)
	lookUp := func() error {
		config.RLock()
		defer config.RUnlock()
		reading()
		for { // this works until a writer comes
			if err := config.RLockContext(ctx); err != nil {
				return err
			}
			config.RUnlock()
		}
	}
	reload := func() error {
		reading()
		if err := config.LockContext(ctx); err != nil {
			return err
		}
		config.Unlock()
		return nil
	}
	return together(lookUp, reload)
}

// loseTheConsumer has a consumer that ends at its first bad element.
func loseTheConsumer(ctx context.Context) error {
	events := queue.NewArrayBlockingQueue[int](4, aqs.Named("events"))
	consume := func() error {
		for {
			if event, err := events.Take(ctx); err != nil || event == 13 {
				return err
			}
		}
	}
	produce := func() error {
		for event := 0; ; event++ {
			if err := events.Put(ctx, event); err != nil {
				return err
			}
		}
	}
	return together(consume, produce)
}
