// Package aqs is a framework for blocking synchronizers, after Java's
// AbstractQueuedSynchronizer, with a [ReentrantLock], a [Mutex], a [Semaphore]
// and a [Condition] built on it.
//
// A [Synchronizer] has one state word and one first-in, first-out queue of
// waiting goroutines. A type built on it supplies hooks that say what the word
// means, and the Synchronizer does the waiting:
//
//	acquire:                          release:
//	    while the hook fails:             if the hook frees something:
//	        join the queue, once              wake the first waiter
//	        sleep until first and woken
//	    leave the queue
//
// # Giving up
//
// A call that can wait takes a context, and returns ctx.Err() once that ends.
// An error means that nothing was taken, and that a wake-up meant for the caller
// has gone to the next waiter. A context that has already ended fails the call
// even if it need not wait.
//
// # Fairness
//
// By default a newcomer may overtake the queue, which keeps a busy lock from
// running at the speed of the scheduler. Once the first waiter has waited for
// about a millisecond, or has tried in vain eight times, newcomers that
// would wait queue behind it. With [Fair] nobody overtakes, not even a Try call.
//
// # Ownership
//
// A ReentrantLock belongs to the goroutine that locked it. Only that goroutine
// re-enters and unlocks: not one that it started, and not an iterator that it
// drives through iter.Pull, which runs on a goroutine of its own. Use a Mutex to
// lock in one goroutine and unlock in another.
//
// # Misuse
//
// Misuse panics with an error that names the cause. It changes nothing, and the
// value stays usable.
package aqs
