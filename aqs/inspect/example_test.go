package inspect_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"os"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
)

func ExampleEnable() {
	found := make(chan inspect.Deadlock, 1)
	disable := inspect.Enable(inspect.Config{OnDeadlock: func(d inspect.Deadlock) { found <- d }})
	defer disable()

	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	left, right := aqs.NewReentrantLock(aqs.Named("left")), aqs.NewReentrantLock(aqs.Named("right"))
	ready, cross := make(chan struct{}), make(chan struct{})
	lockBoth := func(first, second *aqs.ReentrantLock) {
		first.Lock()
		defer first.Unlock()
		ready <- struct{}{}
		<-cross
		if second.LockContext(ctx) == nil {
			second.Unlock()
		}
	}
	go lockBoth(left, right)
	go lockBoth(right, left)
	<-ready
	<-ready
	close(cross)

	for _, w := range (<-found).Cycle {
		fmt.Println(w.Op, "on", w.On)
	}
	// Unordered output:
	// lock on left
	// lock on right
}

func ExampleHandler() {
	disable := inspect.Enable(inspect.Config{
		TrackHolds: true,
		OnDeadlock: func(inspect.Deadlock) { _ = inspect.Dump(os.Stderr) },
		OnStall:    func(s inspect.Stall) { log.Print(s.Cause) },
	})
	defer disable()

	private := http.NewServeMux()
	private.Handle("/debug/waits", inspect.Handler())
	server := &http.Server{Addr: "127.0.0.1:6060", Handler: private, ReadHeaderTimeout: time.Second}
	fmt.Println(server.ListenAndServe())
}
