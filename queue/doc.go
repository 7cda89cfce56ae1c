// Package queue has seven blocking queues behind one interface, [Blocking], so
// that a program changes the kind of queue by changing one constructor.
//
//   - [ArrayBlockingQueue]: bounded, first in, first out.
//   - [RingQueue]: the same without a lock, but its elements cannot be looked at.
//   - [LinkedBlockingQueue]: may be unbounded; its memory follows its length.
//   - [BlockingDeque]: the same, with puts and takes at both ends.
//   - [PriorityBlockingQueue]: the least element first.
//   - [DelayQueue]: each element once it is due.
//   - [SynchronousQueue]: no capacity; a put waits for a take.
//
// In every queue, a put synchronizes before the take that returns its element,
// and a Close synchronizes before each call that fails because of it. No queue
// may be copied.
//
// # Waiting for several things
//
// Every queue is [Selectable]. NotEmpty and NotFull give channels for a select
// statement, and [TakeAny] takes one element from the first of several queues.
// [TakeBatchWithin] gathers a batch by size or by time.
//
// # Fairness
//
// Goroutines that wait are served in order. A call that brings an element or makes
// room completes the longest waiter's call on the spot, so a newcomer cannot take
// what a waiter was about to get. Calls that a slow callback or Snapshot has held
// up also go before any that come later.
//
// A call that would run a comparison or a due function is not completed by another
// goroutine. It is woken to do that itself, and an element or a slot is kept for it
// meanwhile. By default a Try call or DrainTo may use what is kept, and the waiter
// stays first in line. With aqs.Fair it may not, and finds the queue empty or full,
// even if the waiter is just giving up.
//
// # Callbacks
//
// A comparison, a due function and RemoveFunc's match run with the queue locked,
// so they should be quick. They may look at the queue, and panic if they try to
// change it. If one panics, the queue keeps its elements and stays usable.
package queue
