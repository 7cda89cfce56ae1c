// Package future runs functions concurrently. It has groups that wait for all their
// functions, results that arrive later, ways to combine those, and an executor that
// computes them on a bounded number of goroutines.
//
// To fan out and wait, use [Map] for a slice, [Stream] for an input of any length, and
// a [Group] for anything else. Nothing that these start outlives them. A [Flight] lets
// concurrent callers share one run of a function. [Batches] groups a sequence, and a
// [Batcher] turns many callers' lookups into few calls.
//
// A [Future] is settled once, with a value or an error, and any number of
// goroutines may wait for it. Where it comes from decides who does the work:
//
//   - [Go] runs a function on a new goroutine.
//   - A [FutureTask] runs one on whichever goroutine calls Run.
//   - [Submit] and [Schedule] run one on a worker of an [Executor], and
//     [Every] does so repeatedly.
//   - A [Promise] has no function: its owner supplies the result.
//
// Wait for the result with [Future.Get].
//
// # Two contexts
//
// The context given with a function governs the work. If it ends before the
// function starts, the function never runs and the future is [Canceled]. If it
// ends later, the function sees that, and what it returns decides. The function's
// own context also ends when it returns, which cancels whatever it started with that.
//
// The context given to [Future.Get] or [Future.Join] governs only that one wait.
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
// [PanicError]. A panic that nobody receives is written to the standard logger: at
// once if its future was cancelled, and otherwise when the future is collected unread.
//
// Misuse, such as a nil context, function or future, panics with an
// error that names the cause, and changes nothing.
package future
