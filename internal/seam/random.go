package seam

import (
	"math/rand/v2"

	"github.com/collections/collections/internal/step"
)

// Random is rand.IntN. Under a Scheduler it is 0, so that a run can be replayed,
// and so it is for a goroutine that package aqstest schedules.
func Random(n int) int {
	if exploring && scheduled() || step.Scheduled() {
		return 0
	}
	return rand.IntN(n)
}
