// Package barrier provides three ways for goroutines to wait for each other.
//
//   - A [CountDownLatch] opens once, after a given number of events. Those that
//     count down do not wait.
//   - A [CyclicBarrier] holds a fixed number of parties until all are there, round
//     after round. If one gives up, the round fails for all.
//   - A [Phaser] also works in rounds, but its parties come and go, and may arrive
//     without waiting. One that gives up its wait does not disturb the rest.
//
// Every wait takes a context. Misuse panics with an error that names the cause,
// and changes nothing.
package barrier
