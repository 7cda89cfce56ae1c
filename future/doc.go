// Package future has results that arrive later, ways to combine them, and an
// executor that computes them on a bounded number of goroutines.
//
// A [Future] is settled once, with a value or an error, and any number of
// goroutines may wait for it. Where it comes from decides who does the work:
//
//   - [Go] runs a function on a new goroutine.
//   - A [FutureTask] runs one on whichever goroutine calls Run.
//   - [Submit] and [Schedule] run one on a worker of an [Executor].
//   - A [Promise] has no function: its owner supplies the result.
//
// # Two contexts
//
// The context given with a function governs the work. If it ends before the
// function starts, the function never runs and the future is [Canceled]. If it
// ends later, the function sees that, and what it returns decides.
//
// The context given to [Future.Get] governs only that one wait.
//
// # Combining
//
// [Then] and [Catch] continue from one future. [All], [Any], [Race] and
// [AsCompleted] gather several. No goroutine waits for an input. Inputs may be
// shared, so these never cancel one, and they let go of their inputs once they
// have a result. Chains may be of any length.
//
// # Failures
//
// A panic or a runtime.Goexit in a future's function fails that future with a
// [PanicError]. Misuse, such as a nil context, function or future, panics with an
// error that names the cause, and changes nothing.
package future
