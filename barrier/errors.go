package barrier

import (
	"errors"

	"github.com/collections/collections/internal/misuse"
)

var (
	// ErrBroken means that a round of a [CyclicBarrier] cannot be completed.
	// An error that matches ErrBroken also wraps the reason why the round broke.
	ErrBroken = errors.New("barrier: broken")
	// ErrTerminated means that a [Phaser] has ended, and completes no more phases.
	ErrTerminated = errors.New("barrier: the phaser has terminated")
)

const pkg misuse.Package = "barrier"

var (
	errNilCountDownLatch = pkg.Errorf("nil *CountDownLatch")
	errNilCyclicBarrier  = pkg.Errorf("nil *CyclicBarrier")
	errNilPhaser         = pkg.Errorf("nil *Phaser")
)

func checkCount(what string, n int) {
	if n < 0 {
		panic(pkg.Errorf("negative %s: %d", what, n))
	}
}
