package queue

import "github.com/collections/collections/internal/seam"

// A take that follows a put slot by slot fights with it over every cache line, and so does
// a put that follows a take. Between cores that share no cache, that makes the ring slower
// than a channel. So a call that finds no slot pauses once before it sleeps, to let the other
// end run ahead.
//
// The pause is wasted if the other end is idle, or has no processor. An end therefore stops
// pausing after a few that did not help, and then tries only once in a while.
const (
	minPauseCapacity = 64 // in a smaller ring, the other end cannot get far enough ahead
	usefulLead       = 32 // slots; calls that are further apart than that do not fight
	maxUselessPauses = 4
	pauseRetryPeriod = 256
)

// claimAfterPause claims a slot for a call that has found none, if a pause brings one.
func (q *ringQueue) claimAfterPause(want slotState) claim {
	if len(q.stamps) < minPauseCapacity || q.end(want).Load()&marks != 0 {
		return claim{}
	}
	misses := &q.misses[want]
	if n := misses.Add(1); n > maxUselessPauses && n%pauseRetryPeriod != 0 || !seam.LongPause() {
		return claim{}
	}
	if lead, _ := q.available(want); lead >= usefulLead {
		misses.Store(0)
	}
	return q.claim(want, 1, q.end(want).Load())
}
