// Package barrier provides three ways for goroutines to wait for each other.
//
//   - A [CountDownLatch] opens once, after a given number of events. The goroutines
//     that report those events do not wait.
//   - A [CyclicBarrier] makes a fixed number of goroutines, its parties, wait until
//     all have arrived, round after round. If one gives up, the round fails for all.
//   - A [Phaser] also works in rounds, but its parties may join and leave, and may
//     arrive without waiting. A party that gives up waiting does not affect the others.
//
// Every wait takes a context. Misuse panics with an error that names the cause,
// and changes nothing.
package barrier
