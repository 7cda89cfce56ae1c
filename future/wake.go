package future

import (
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// unlockAndWake frees guard, and then wakes the calls that were completed under it.
func unlockAndWake(guard *seam.Guard, served *wait.Batch) {
	batch := served.Take()
	guard.Unlock()
	batch.Wake()
}
