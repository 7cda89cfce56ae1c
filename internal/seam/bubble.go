//go:build !go1.28

package seam

import "time"

// OutsideBubble reports whether the caller is certainly in no synctest bubble.
//
// Inside a bubble, time.Now has no monotonic reading. Go does not promise that,
// and a wrong answer is a fatal error in a user's tests, so this file is built
// only for the releases that the project's CI tests.
func OutsideBubble() bool { return Monotonic(time.Now()) }
