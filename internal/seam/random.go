package seam

import "math/rand/v2"

// Random is rand.IntN. Under a Scheduler it is 0, so that a run can be replayed.
func Random(n int) int {
	if exploring && scheduled() {
		return 0
	}
	return rand.IntN(n)
}
