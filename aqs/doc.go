// Package aqs provides a [ReentrantLock], a [Mutex], a [Semaphore] and a
// [Condition] whose waits can be cancelled, and the framework on which they are
// built. The framework is modelled on Java's AbstractQueuedSynchronizer.
//
// A [Synchronizer] has an int64 of state and a first-in, first-out queue of waiting
// goroutines. A type that is built on it supplies methods, called hooks, that
// define what the state means. The Synchronizer does the waiting:
//
//	acquire:                          release:
//	    while the hook fails:             if the hook frees something:
//	        join the queue, once              wake the first waiter
//	        sleep until first and woken
//	    leave the queue
//
// # Giving up
//
// Every call that can wait, other than Lock, takes a context and returns ctx.Err()
// if the context ends first. A call that returns an error has acquired nothing, and
// any wake-up that was meant for it has passed to the next waiter. If the context
// has already ended, the call fails even if it would not have to wait.
//
// # Fairness
//
// By default a newly arrived goroutine may overtake those in the queue, so that a
// busy lock does not stand unused while a waiter wakes up. Once the first waiter
// has waited for about a millisecond, or has tried and failed eight times, it is
// overdue: new blocking calls queue behind it, and Try calls fail. With [Fair], a
// waiter is overdue from the start, so no call overtakes it.
//
// # Ownership
//
// A ReentrantLock belongs to the goroutine that locked it, and only that goroutine
// can lock it again or unlock it. Goroutines that the owner starts do not share its
// ownership. Neither does an iterator that it drives through iter.Pull, which runs
// on a goroutine of its own. Use a Mutex to lock in one goroutine and unlock in
// another.
//
// Identifying the calling goroutine is slow on some architectures; see
// [CurrentGoroutine].
//
// # Misuse
//
// Misuse, such as a call on a nil lock or an unlock without a hold, causes a panic with
// an error that names the cause. The call changes nothing, and the value remains usable.
package aqs
