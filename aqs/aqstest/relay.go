package aqstest

import (
	"iter"
	"sync"
	"testing"
	"testing/synctest"
)

// A relay carries stalls into a bubble. Go forbids using a bubble's channels from outside, and
// a goroutine that waited on an outside channel would keep the bubble from ever being idle.
// But a coroutine of iter.Pull is durably blocked while it is suspended, and a goroutine of
// another bubble may resume it.
type relay struct {
	stalls chan stall

	mu      sync.Mutex // a coroutine has one caller at a time
	message stall
	resume  func() (struct{}, bool)
	end     func()
}

// start is called inside the bubble.
func (r *relay) start() {
	r.stalls = make(chan stall, 1)
	r.resume, r.end = iter.Pull(r.relayStalls)
	r.resume()
}

func (r *relay) relayStalls(suspend func(struct{}) bool) {
	for suspend(struct{}{}) {
		select {
		case r.stalls <- r.message:
		default: // the watchdog will send another
		}
	}
}

// send does nothing after stop.
func (r *relay) send(s stall) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.message = s

	// The runtime counts the coroutine as running only if its caller is in some bubble. That
	// one must not become idle during the call, so a second goroutine waits on an outside channel.
	delivered, ended := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		synctest.Test(new(testing.T), func(*testing.T) {
			go func() {
				r.resume()
				close(delivered)
			}()
			<-delivered
		})
	}()
	<-ended
}

func (r *relay) stop() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.end()
}
