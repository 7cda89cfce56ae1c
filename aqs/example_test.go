package aqs_test

import (
	"context"
	"fmt"
	"regexp"
	"runtime"
	"sync"
	"time"

	"github.com/collections/collections/aqs"
)

func ExampleReentrantLock() {
	var (
		lock    aqs.ReentrantLock
		balance int
	)
	deposit := func(amount int) {
		lock.Lock()
		defer lock.Unlock()
		balance += amount
		fmt.Println("balance", balance, "with", lock.HoldCount(), "holds")
	}

	lock.Lock() // nobody sees the balance between the two deposits
	defer lock.Unlock()
	deposit(10)
	deposit(5)
	// Output:
	// balance 10 with 2 holds
	// balance 15 with 2 holds
}

func ExampleMutex() {
	var mu aqs.Mutex
	mu.Lock()

	ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()
	fmt.Println(mu.LockContext(ctx))

	go mu.Unlock() // any goroutine may
	fmt.Println(mu.LockContext(context.Background()))
	// Output:
	// context deadline exceeded
	// <nil>
}

func ExampleSemaphore() {
	megabytes := aqs.NewSemaphore(100, aqs.Fair())
	var jobs sync.WaitGroup
	for _, size := range []int64{60, 30, 80, 10} {
		if err := megabytes.Acquire(context.Background(), size); err != nil {
			fmt.Println(err)
			break
		}
		jobs.Go(func() {
			defer megabytes.Release(size)
			// Work with that much memory.
		})
	}
	jobs.Wait()

	megabytes.Reduce(40) // shrink the budget
	fmt.Println(megabytes.Available())
	// Output: 60
}

func ExampleCondition() {
	var (
		lock   aqs.ReentrantLock
		loaded = lock.NewCondition()
		config string
	)
	go func() {
		lock.Lock()
		defer lock.Unlock()
		config = "verbose"
		loaded.Broadcast()
	}()

	lock.Lock()
	defer lock.Unlock()
	err := loaded.WaitUntil(context.Background(), func() bool { return config != "" })
	fmt.Println(config, err)
	// Output: verbose <nil>
}

// A snapshot shows who holds a contended lock and who waits for it.
func ExampleSnapshot() {
	lock := aqs.NewReentrantLock(aqs.Named("accounts"))
	lock.Lock()
	var rivals sync.WaitGroup
	for range 2 {
		rivals.Go(func() {
			lock.Lock()
			lock.Unlock()
		})
	}
	for lock.QueueLength() < 2 {
		runtime.Gosched()
	}
	text := fmt.Sprint(lock.Snapshot())
	lock.Unlock()
	rivals.Wait()

	// The ids and the times differ from run to run.
	fmt.Println(regexp.MustCompile(`(goroutine|for) [^,\n]+`).ReplaceAllString(text, "$1 …"))
	// Output:
	// accounts: state 1, held by goroutine …, 2 waiting
	//   1. goroutine …, exclusive, for …
	//   2. goroutine …, exclusive, for …
}
