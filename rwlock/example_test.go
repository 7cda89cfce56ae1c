package rwlock_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/collections/collections/rwlock"
)

func ExampleReadWriteLock() {
	var l rwlock.ReadWriteLock
	version := 1

	l.Lock()
	version++
	l.RLock() // a downgrade: readers may join, but no writer comes in between
	l.Unlock()
	fmt.Println("version", version)

	// A reader that asks for the write lock would wait for itself.
	fmt.Println(errors.Is(l.LockContext(context.Background()), rwlock.ErrUpgrade))
	l.RUnlock()
	// Output:
	// version 2
	// true
}

// A cache fills a miss without letting go of the lock, so it need not look twice.
func ExampleReadWriteLock_Upgrade() {
	var (
		l     rwlock.ReadWriteLock
		cache = map[string]string{}
		fills int
	)
	lookUp := func(ctx context.Context, key string) (string, error) {
		if err := l.RLockContext(ctx); err != nil {
			return "", err
		}
		defer l.RUnlock()
		if value, ok := cache[key]; ok {
			return value, nil
		}
		if err := l.Upgrade(ctx); err != nil {
			return "", err
		}
		defer l.Unlock()
		fills++
		cache[key] = strings.ToUpper(key)
		return cache[key], nil
	}
	get := func(ctx context.Context, key string) (string, error) {
		for {
			// After ErrUpgrade the read hold is gone, so the other upgrader can
			// go on. The next attempt waits for it, and may find its value.
			if value, err := lookUp(ctx, key); !errors.Is(err, rwlock.ErrUpgrade) {
				return value, err
			}
		}
	}

	values := make([]string, 6)
	var wg sync.WaitGroup
	for i := range values {
		wg.Go(func() {
			value, err := get(context.Background(), []string{"ant", "bee"}[i%2])
			if err != nil {
				value = err.Error()
			}
			values[i] = value
		})
	}
	wg.Wait()
	fmt.Println(values, "from", fills, "fills")
	// Output: [ANT BEE ANT BEE ANT BEE] from 2 fills
}
