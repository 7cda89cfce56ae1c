package pool

import (
	"context"

	"github.com/collections/collections/aqs"
)

// gate is a latch that opens once.
type gate struct {
	sync aqs.Synchronizer // the state is 1 once it is open
}

func (g *gate) open() { g.sync.ReleaseShared(g, 1) }

// wait returns nil if the gate is open, even if ctx has already ended.
func (g *gate) wait(ctx context.Context) error {
	if g.TryAcquireShared(1) >= 0 {
		return nil
	}
	return g.sync.AcquireShared(ctx, g, 1)
}

func (g *gate) TryAcquireShared(int64) int64 {
	if g.sync.State() == 0 {
		return -1
	}
	return 1
}

func (g *gate) TryReleaseShared(int64) bool { return g.sync.CompareAndSwapState(0, 1) }
