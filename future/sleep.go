package future

import (
	"context"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// sleepers has the calls that exchange nothing with whoever completes them.
var sleepers = wait.PoolOf[struct{}]()

// sleep joins l, calls unlock to free guard, and waits until the call is completed or
// ctx ends.
func sleep(ctx context.Context, l *wait.List, guard *seam.Guard, site *watch.Site, unlock func()) error {
	c := sleepers.Get()
	l.Push(&c.Node)
	unlock()
	err := wait.Await(ctx, &c.Node, l, guard, site)
	c.Free()
	return err
}

// unlockAndWake frees guard, and then wakes the calls that were completed under it.
func unlockAndWake(guard *seam.Guard, served *wait.Batch) {
	batch := served.Take()
	guard.Unlock()
	batch.Wake()
}
