package barrier

import (
	"errors"

	"github.com/collections/collections/internal/misuse"
)

var (
	// ErrBroken means that a round of a [CyclicBarrier] cannot be completed.
	// The error that matches it wraps the cause too.
	ErrBroken = errors.New("barrier: broken")
	// ErrTerminated means that a [Phaser] has ended, and completes no more phases.
	ErrTerminated = errors.New("barrier: the phaser has terminated")
)

const pkg misuse.Package = "barrier"

func checkCount(what string, n int) {
	if n < 0 {
		panic(pkg.Errorf("negative %s: %d", what, n))
	}
}
