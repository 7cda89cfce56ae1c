// Package queue has six blocking queues behind one interface, [Blocking], so
// that a program changes the kind of queue by changing one constructor.
//
//   - [ArrayBlockingQueue]: bounded, first in, first out.
//   - [RingQueue]: the same and the fastest, but it cannot be inspected.
//   - [LinkedBlockingQueue]: may be unbounded; its memory follows its length.
//   - [PriorityBlockingQueue]: the least element first.
//   - [DelayQueue]: each element once it is due.
//   - [SynchronousQueue]: no capacity; a put waits for a take.
//
// In every queue, a put synchronizes before the take that returns its element,
// and a Close synchronizes before each call that fails because of it. No queue
// may be copied.
//
// # Fairness
//
// Goroutines that wait are served in order, and newcomers cannot starve them.
// By default a Try call or DrainTo may get in ahead of a waiter. With aqs.Fair
// it may not: an element or a slot is kept for the longest waiter, and the call
// finds the queue empty or full. That holds even if the waiter is just giving up.
// A taker whose element RemoveFunc removes waits again, before all that sleep, but
// one that has been woken too may get the next element first.
//
// # Callbacks
//
// A comparison, a due function and RemoveFunc's match run with the queue locked,
// so they should be quick. They may look at the queue, and panic if they try to
// change it. If one panics, the queue keeps its elements and stays usable.
package queue
