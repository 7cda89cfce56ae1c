// Package aqstest finds the concurrency bugs in a test by running it under many schedules.
//
// [Explore] runs a function again and again, each time in a [testing/synctest] bubble of its
// own. It pauses each goroutine before every call on one of this library's locks, queues,
// futures or pools, and after every release, and then picks the one that goes on. These
// places are called steps. Go's own channels, locks, timers and contexts work as usual
// between them. No build tag is needed, and the code under test stays as it is.
//
//	func TestTransfer(t *testing.T) {
//		aqstest.Explore(t, func(t *testing.T) {
//			a, b := new(account), new(account)
//			var wg sync.WaitGroup
//			wg.Go(func() { transfer(a, b, 1) })
//			wg.Go(func() { transfer(b, a, 1) })
//			wg.Wait()
//		})
//	}
//
// The first run that fails is cut down to as few switches as it needs, and is reported
// with its steps, who waits for whom, and a command that repeats it.
//
// These environment variables affect a search:
//
//   - AQSTEST_REPLAY is a token from a report. The test that printed it runs only that schedule.
//   - AQSTEST_SEED is a number that selects other schedules than the usual ones.
//   - AQSTEST_TRACE, if it is not empty, prints each step to standard error as it is taken.
//     Use it when a goroutine of your own panics, since Go then ends the process before
//     there can be a report.
//
// See docs/testing.md for an example, and for what the search cannot see.
package aqstest
