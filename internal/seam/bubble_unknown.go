//go:build go1.28

package seam

// OutsideBubble reports whether the caller is certainly in no synctest bubble.
// On an untested release of Go, that is never certain.
func OutsideBubble() bool { return false }
