package wait

import "github.com/collections/collections/internal/seam"

// Guard is a guard under which calls are completed. It wakes them when it is unlocked,
// because waking a goroutine can take a system call. The zero value is unlocked.
type Guard struct {
	seam.Guard
	// Served has the calls that have been claimed since the guard was locked.
	Served Batch
}

// Unlock frees g, and then wakes the calls in Served.
func (g *Guard) Unlock() {
	served := g.Served.Take()
	g.Guard.Unlock()
	served.Wake()
}
