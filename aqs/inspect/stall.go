package inspect

import (
	"slices"
	"time"

	"github.com/collections/collections/internal/watch"
)

const defaultStallAfter = 10 * time.Second

// Stall is a likely hang: something has had waiters for [Config.StallAfter], and has
// served none of them. That can be a lock, a semaphore, a pool, a queue that is full, a
// group at its limit, or an executor with no room or with a queued task that somebody waits
// for, directly or through combinators such as All and Then. Waiters that
// give up and are replaced by others do not end a stall. Queued tasks are the exception:
// they stall only once a single wait for one of them has lasted for StallAfter.
//
// A full queue stalls from its last take, or from its first waiting put if that came
// later. A queue also stalls while a callback keeps its lock, and a Synchronizer of your own
// while it has an owner or its waiters are in exclusive mode.
//
// A keyed queue stalls when an item has been taken for StallAfter without being finished,
// and holds something up: the next item of its key, a WaitIdle, or the end of a closed queue.
// That is so even while other keys are served. The stall names the item's key.
//
// Otherwise, waiting is normal for a consumer on an empty queue and for an idle worker, so
// those are no stall. Nor is a wait for a condition, a barrier, a promise or a running task.
type Stall struct {
	// Waits has the waits for what has stalled, the oldest first, and then the waits of
	// its holders. Resources whose holders wait for each other form one stall. A wait for
	// a queued task is shown as a wait on its executor.
	Waits []Wait
	// Circular reports that there are holders, and that each of them waits for something
	// in this same stall. It is a deadlock, unless another goroutine releases on their
	// behalf. An executor's workers count as its holders. The holders of a Mutex, an
	// RWMutex, a semaphore or a pool are known only with [Config.TrackHolds].
	Circular bool
	// Cause says what is likely to be wrong, and on which lines. It is meant for a
	// person, and its wording may change.
	Cause string
}

// Stalls returns the current stalls, the longest first, except that those whose holders
// are stuck in another stall come last. If several calls of [Enable] are in force, it
// uses the shortest StallAfter among them. A [Deadlock] that lasts is a stall too.
func Stalls() (stalls []Stall) {
	r := watch.Active()
	if r == nil {
		return nil
	}
	t := newTranslator(r.Snapshot())
	for _, s := range t.snapshot.Stalls(stallAfter()) {
		stalls = append(stalls, t.stall(s))
	}
	return stalls
}

func stallAfter() time.Duration {
	var periods []time.Duration
	for _, sub := range watch.Subscribers() {
		periods = append(periods, sub.StallAfter)
	}
	if len(periods) == 0 { // recording has only just ended
		return defaultStallAfter
	}
	return slices.Min(periods)
}
